"""The registry's rows for points in 3D."""

from poseapp.formats.bodies import acclaim, bvh
from poseapp.formats.kinds import Reader, Writer
from poseapp.formats.points import c3d, c3d_writing, npz, points3d, trc

_HEEDS = ("fps", "units", "up", "subject", "frames")

READERS = {
    "points3d": Reader("3D points", (".csv",), points3d.recognises, points3d.read),
    "trc": Reader("TRC", (".trc",), trc.recognises, trc.read),
    "c3d": Reader("C3D", (".c3d",), lambda _: False, c3d.read, c3d.claims),
    "bvh": Reader("BVH", (".bvh",), bvh.recognises, bvh.read_points),
    "amc": Reader("ASF/AMC", (".amc", ".asf"), acclaim.recognises, acclaim.read),
    "npz": Reader("NumPy arrays", (".npz",), lambda _: False, npz.read, npz.claims),
}
WRITERS = {
    "points3d": Writer(
        "3D points", ".csv", points3d.write, _HEEDS, needs_motion=True, marks_filled=True
    ),
    "trc": Writer("TRC", ".trc", trc.write, _HEEDS, needs_motion=True),
    "c3d": Writer("C3D", ".c3d", c3d_writing.write, _HEEDS, needs_motion=True),
    "npz": Writer("NumPy arrays", ".npz", npz.write, _HEEDS, needs_motion=True, marks_filled=True),
}
