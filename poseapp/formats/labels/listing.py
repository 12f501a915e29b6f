"""The registry's rows for 2D labels."""

from poseapp.formats.files import hdf5
from poseapp.formats.kinds import Reader, Writer
from poseapp.formats.labels import (
    coco,
    coco_writing,
    deeplabcut,
    deeplabcut_h5,
    deeplabcut_writing,
    detectors,
    label_table,
    openpose,
    point_tables,
    sleap,
    sleap_writing,
)
from poseapp.formats.labels.choosing import HEEDS

READERS = {
    "deeplabcut": Reader("DeepLabCut CSV", (".csv",), deeplabcut.recognises, deeplabcut.read),
    "deeplabcut-h5": Reader(
        "DeepLabCut H5", (".h5",), lambda _: False, deeplabcut_h5.read, deeplabcut_h5.claims
    ),
    "sleap": Reader("SLEAP", (".slp", ".h5"), lambda _: False, sleap.read, hdf5.is_hdf5),
    "labels": Reader(
        "Table of 2D labels", (".csv", ".tsv"), label_table.recognises, label_table.read
    ),
    "coco": Reader("COCO keypoints", (".json",), coco.recognises, coco.read, coco.claims),
    "openpose": Reader(
        "OpenPose JSON", (".json",), openpose.recognises, openpose.read, openpose.claims
    ),
    "detectors": Reader(
        "Learned detectors",
        (".npz",),
        lambda _: False,
        detectors.read,
        detectors.claims,
    ),
}
WRITERS = {
    "reprojected": Writer(
        "Reprojected 2D points", ".csv", point_tables.write_reprojected, HEEDS, needs_motion=True
    ),
    "labels": Writer("2D labels", ".csv", point_tables.write_labels, HEEDS),
    "coco": Writer("COCO keypoints with images", "", coco_writing.write, HEEDS),
    "deeplabcut": Writer("DeepLabCut project", "", deeplabcut_writing.write, HEEDS),
    "sleap": Writer("SLEAP project", ".slp", sleap_writing.write, HEEDS),
    "detectors": Writer("Learned detectors", ".npz", detectors.write),
}
