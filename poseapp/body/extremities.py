"""A human's face and feet: each turns as one piece, whose points give only a little."""

from poseapp.body.freedoms import STRETCH, angle, swings
from poseapp.body.growing import GrowingTree
from poseapp.body.tree import Freedom, Motion

# Enough for a shape unlike the rest pose's, whose usual angles the fit then learns.
FIRM = swings(45, 6)
NODDING = (angle(Motion.SWING_X, "nod", -70, 70, 0, 15), FIRM[1])
NECK = (
    angle(Motion.SWING_X, "bend", -80, 100, 10, 20),
    angle(Motion.SWING_Y, "side bend", -70, 70, 0, 10),
    angle(Motion.TWIST, "twist", -110, 110, 0, 25),
    STRETCH,
)
ANKLE = (
    angle(Motion.SWING_X, "pointing", -70, 80, 0, 20),
    angle(Motion.SWING_Y, "side swing", -80, 80, 0, 15),
    angle(Motion.TWIST, "roll", -60, 60, 0, 10),
)


def add_face(tree: GrowingTree, trunk: int, supple: bool) -> None:
    """The skull runs to the middle of the ears, whose line shows how it is turned."""
    left, right, nose = (tree.find(name) for name in ("left_ear", "right_ear", "nose"))
    if left is None or right is None:
        return
    neck = tree.find("neck") if supple else None
    skull = tree.attach(trunk, (left, right), NECK if supple else (), "skull", neck)
    for ear in (left, right):
        tree.attach(skull, (ear,), ())
    # The head nods about the ears, so they do not show it.
    _attach(tree, skull, ("nose", "head"), NODDING if supple else ())
    front = None if nose is None else tree.link_to(nose)
    _attach(tree, front or skull, ("left_eye", "right_eye"), FIRM if supple else ())


def add_foot(tree: GrowingTree, side: str, supple: bool) -> None:
    """The foot runs to the big toe. The heel and the small toe show how it is rolled."""
    ankle, toe = tree.find(f"{side}_ankle"), tree.find(f"{side}_big_toe")
    if ankle is None or toe is None or (shin := tree.link_to(ankle)) is None:
        return
    foot = tree.attach(shin, (toe,), ANKLE if supple else (), pivot=ankle if supple else None)
    _attach(tree, foot, (f"{side}_small_toe", f"{side}_heel"), FIRM if supple else ())


def _attach(
    tree: GrowingTree, parent: int, names: tuple[str, ...], freedoms: tuple[Freedom, ...]
) -> None:
    start = tree.links[parent].ends
    pivot = start[0] if freedoms and len(start) == 1 else None
    for joint in map(tree.find, names):
        if joint is not None:
            tree.attach(parent, (joint,), freedoms, pivot=pivot)
