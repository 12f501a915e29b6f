"""The thesis's experiment (figure 5.5) on recorded motion: python -m benchmarks.methods

Each BVH file of `data/mocap` is filmed at 30 fps by one, two and three simulated cameras with 2 px
of noise. As in the thesis, the bones' lengths are given when there is one camera.
"""

import sys
from dataclasses import replace

import numpy as np

from benchmarks import scenes
from benchmarks.measuring import DATA
from poseapp.base.arrays import Floats
from poseapp.base.progress import Progress
from poseapp.body import measures
from poseapp.formats.bodies import bvh
from poseapp.formats.bodies.mocap_joints import to_human14
from poseapp.geometry.ellipsoids import radius95
from poseapp.operations.motion.body_fit import measurements_of
from poseapp.operations.motion.solve import SolveOptions, solve
from poseapp.operations.motion.stretches import stretch_of
from poseapp.project.model import Project, Subject
from poseapp.solving.sizing import size_body
from poseapp.solving.stretch import lifted

METHODS = ("triangulate", "skeleton", "interpolate", "spline")
HINGES = [(2, 1, 0), (3, 4, 5), (8, 7, 6), (9, 10, 11)]  # Knees and elbows of human14.
MOST_FRAMES = 150


def angles(points: Floats) -> Floats:
    return np.array(
        [measures.joint_angle(*(points[:, joint] for joint in each)) for each in HINGES]
    )


def with_known_bones(project: Project, truth: Floats) -> Project:
    skeleton = project.skeleton
    lengths = zip(skeleton.bones, measures.bone_lengths(skeleton, truth).tolist(), strict=True)
    locked = tuple((bone.start, bone.end, length) for bone, length in lengths if bone.rigid)
    subject = Subject("subject", measures.standing_height(skeleton, truth), lengths=locked)
    return replace(project, subjects=(subject,))


def reconstruct(project: Project, method: str) -> tuple[Floats, Floats | None]:
    """Points and their radius95. With one camera, the first method is lifting link by link."""
    if method == "triangulate" and len(project.views) == 1:
        unseen, stated = (
            np.full((project.frames, 14, 3), np.nan),
            measurements_of(project.subjects[0]),
        )
        body = size_body(project.skeleton, unseen, stated)[0]
        return lifted(stretch_of(project, 0, range(project.frames), [0]), body, unseen), None
    motion = solve(project, SolveOptions(method), Progress()).applied(project).motion
    return motion.points[0], None if motion.covariances is None else radius95(motion.covariances[0])


def main() -> int:
    takes = []
    for path in sorted(DATA.glob("data/mocap/*.bvh")):
        recording = bvh.read(path)
        step = max(round(1 / 30 / recording.interval), 1)
        truth = to_human14(recording)[::step][:MOST_FRAMES]
        takes.append((truth - truth.mean(axis=(0, 1)) + [0, 0, 1], 1 / (step * recording.interval)))
    if not takes:
        sys.exit("the recorded motion is absent; point POSEAPP_TEST_DATA at it")
    print(f"{len(takes)} takes, {sum(len(truth) for truth, _ in takes):,} frames")
    print("cameras  method       knees and elbows  joints, centred  inside radius95")
    for count in (1, 2, 3):
        cameras = scenes.ring(4)[:count]
        for method in METHODS:
            degrees, misses, inside = [], [], []
            for seed, (truth, fps) in enumerate(takes):
                pixels = np.random.default_rng(seed).normal(
                    [c.project(truth) for c in cameras], 2.0
                )
                project = scenes.project(cameras, pixels, fps)
                points, radii = reconstruct(
                    with_known_bones(project, truth) if count == 1 else project, method
                )
                miss = points - truth
                degrees.append(np.abs(angles(points) - angles(truth)).mean())
                misses.append(
                    1000 * np.linalg.norm(miss - miss.mean(axis=1, keepdims=True), axis=-1).mean()
                )
                inside += [] if radii is None else [(np.linalg.norm(miss, axis=-1) <= radii).mean()]
            share = f"{np.mean(inside):.2f} ({min(inside):.2f}-{max(inside):.2f})" if inside else ""
            figures = f"{np.mean(degrees):12.1f} deg {np.mean(misses):13.1f} mm"
            print(f"{count:7}  {method:12} {figures}  {share}", flush=True)
    return 0


if __name__ == "__main__":
    sys.exit(main())
