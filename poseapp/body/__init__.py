"""Skeletons, and the bodies that are made for them.

- Which joints there are: `skeleton`, `skeleton_file`, `skeleton_draft`, `joint_names`.
- The kinematic tree: `tree`, which `building` makes from `growing`, `freedoms` and `extremities`.
- A pose for the tree: `posing` from 3D joints, `lifting` from one view.
- What 3D joints say: `measures`, `angles`, `rig` and `euler`; against a truth, `pose_errors` and
  `pose_scores`.
- Flesh: `shape`, `visibility`, and a user's own `mesh`.
"""
