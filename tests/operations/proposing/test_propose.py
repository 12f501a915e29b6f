"""Proposing from detections, which needs no video, and from rendered video."""

import re
from dataclasses import replace

import numpy as np
import pytest

from poseapp.__main__ import main
from poseapp.base.errors import PoseappError
from poseapp.base.progress import Cancelled, Progress
from poseapp.geometry.camera import Camera, CameraPath, Model
from poseapp.geometry.placement import Placement
from poseapp.operations.proposing.options import Box, ProposeOptions
from poseapp.operations.proposing.propose import propose
from poseapp.operations.reviewing.proposals import ProposalOptions, review_proposals
from poseapp.project import label_edits
from poseapp.project.label_edits import Spot
from poseapp.project.labels import Layer, Source, State, Track, pixels_of, placed
from poseapp.project.model import Calibration
from poseapp.project.observations import weights_of
from poseapp.project.store import Store, create_project_file
from tests.takes import (
    SIZE,
    SKELETON,
    cameras_round,
    following,
    motion,
    project_of,
    seen_by,
    solved,
    with_labels,
)

RUN = motion(6, start=1.0)
CAMERAS = cameras_round(RUN, (-100, 25, -40, 140), scale=160)
TRUTH = seen_by(CAMERAS, RUN)


def detected(cameras=CAMERAS, pixels=None, run=RUN):
    pixels = seen_by(cameras, run, 1.0) if pixels is None else pixels
    firsts = [getattr(camera, "first", camera) for camera in cameras]
    project = project_of(firsts, frames=len(run))
    paths = tuple(c if isinstance(c, CameraPath) else CameraPath.of(c) for c in cameras)
    for number, own in enumerate(pixels):
        project = with_labels(
            project, number, own, Layer.DETECTION, Source.DETECTED, confidence=0.9
        )
    return replace(project, calibration=Calibration(paths))


def proposed(project, **options):
    return propose(project, ProposeOptions(**options), Progress()).applied(project)


def proposals(project):
    frames = np.arange(project.frames)
    return np.array(
        [
            project.labels.read(Track(0, n, Layer.PROPOSAL), frames)
            for n in range(len(project.views))
        ]
    )


def misses(project, truth=TRUTH):
    return np.linalg.norm(pixels_of(proposals(project)) - truth, axis=-1)


@pytest.mark.parametrize("inference", ["joints", "limbs", "free"])
def test_swapped_sides_gross_errors_and_gaps_in_detections_are_mended(inference):
    pixels = seen_by(CAMERAS, RUN, 1.0)
    pixels[1, 2:4, :6] = pixels[1, 2:4][:, SKELETON.mirrored[:6]]
    pixels[0, 1, 6] += 70
    pixels[2, 4] = np.nan
    project = proposed(detected(pixels=pixels), inference=inference)
    assert misses(project).mean() < 2.5 and misses(project).max() < 12
    confidence = proposals(project)["confidence"]
    assert confidence[0, 1, 6] < 0.1 < 0.6 < np.median(confidence) < 1
    assert set(proposals(project)["source"].ravel()) == {Source.PROPOSED}


def test_joint_limits_are_searched_too():
    project = proposed(detected(), inference="limits", frames=range(1), grid=20, rotations=512)
    assert np.nanmedian(misses(project)) < 4


def test_without_the_mirror_variable_half_the_views_swapped_spoil_the_pose():
    cameras = CAMERAS[:2]
    pixels = seen_by(cameras, RUN, 1.0)
    pixels[1, 3] = pixels[1, 3, SKELETON.mirrored]
    with_it, without = (
        misses(proposed(detected(cameras, pixels), frames=range(3, 4), no_mirror=off), TRUTH[:2])
        for off in (False, True)
    )
    assert np.nanmax(with_it) < 8 < 20 < np.nanmax(without)


def test_a_view_on_a_bystander_loses_to_the_others():
    pixels = seen_by(CAMERAS, RUN, 1.0)
    pixels[2] = seen_by(CAMERAS[2:3], motion(6) - motion(1)[0, 2] + RUN[0, 2] + [0.3, 0.5, 0])[0]
    project = proposed(detected(pixels=pixels))
    assert np.median(misses(project)[2]) < 4 and misses(project)[[0, 1, 3]].mean() < 2.5
    assert np.median(proposals(project)["confidence"][2]) < 0.1


def affine(camera):
    return Camera.from_affine(
        (camera.matrix @ camera.ideal_projection)[:2] / camera.translation[2], SIZE
    )


@pytest.mark.parametrize("kind", ["fisheye", "affine", "moving", "millimetres", "sixteen"])
def test_any_cameras_serve(kind):
    run = RUN[:2] - RUN[0].mean(axis=0) * (kind == "affine")
    ring = cameras_round(
        run, np.linspace(0, 340, 16) if kind == "sixteen" else (-100, 25, -40), scale=160
    )
    cameras = {
        "fisheye": lambda: [
            replace(c, model=Model.FISHEYE, distortion=np.array([0.1])) for c in ring
        ],
        "affine": lambda: list(map(affine, ring)),
        "moving": lambda: following(run, 25),
    }.get(kind, lambda: ring)()
    project = detected(cameras, run=run)
    if kind == "millimetres":
        elsewhere = Placement(np.array([[1.0, 0, 0], [0, 0, 1], [0, -1, 0]]), 1000.0)
        paths = tuple(elsewhere.path(path) for path in project.calibration.paths)
        project = replace(project, calibration=Calibration(paths))
    assert misses(proposed(project), seen_by(cameras, run)).mean() < 2.5


def test_the_rest_of_the_pose_is_inferred_around_a_wrist_that_the_user_fixes():
    project, wrist = detected(), RUN[2, 8] + np.array([0, 0, 0.5])
    for camera in (0, 1):
        project = label_edits.place(Spot(0, camera, 2), 6, CAMERAS[camera].project(wrist)).applied(
            project
        )
    after = proposed(project, frames=range(2, 3))
    pose = solved(after, method="triangulate").motion.points[0, 2]
    assert np.linalg.norm(pixels_of(proposals(after))[3, 2, 6] - CAMERAS[3].project(wrist)) < 5
    elbow = pixels_of(proposals(after))[:, 2, 7]
    assert np.linalg.norm(elbow - TRUTH[:, 2, 7], axis=1).min() > 15
    assert np.linalg.norm(pose[:6] - RUN[2, :6], axis=1).max() < 0.03
    assert not placed(proposals(after))[:2, 2, 6].any()
    assert (
        after.labels.tracks[Track(0, 0, Layer.USER)]
        is project.labels.tracks[Track(0, 0, Layer.USER)]
    )


def test_a_click_made_while_proposing_is_not_written_over():
    project = detected()
    edit = propose(project, ProposeOptions(frames=range(1)), Progress())
    project = edit.applied(label_edits.place(Spot(0, 1, 0), 3, (5.0, 6.0)).applied(project))
    assert pixels_of(project.labels.pose(0, 1, 0))[3].tolist() == [5, 6]
    assert not placed(proposals(project))[1, 0, 3] and placed(proposals(project))[1, 0, 4]


def test_proposing_twice_gives_the_same():
    once = proposed(detected(), frames=range(1, 4))
    np.testing.assert_allclose(
        pixels_of(proposals(proposed(once, frames=range(1, 4)))),
        pixels_of(proposals(once)),
        atol=1e-3,
    )


def reviewed(project, action, **options):
    edit = review_proposals(project, ProposalOptions(action, **options), Progress())
    return edit.applied(project), edit.notes[0]


def test_proposals_are_accepted_or_cleared_by_joint_pose_or_range():
    before = detected()
    project = proposed(before, frames=range(4))
    weight = weights_of(project.labels.pose(0, 0, 0))
    assert 0.3 < weight.min() < weight.max() < 0.5
    project, note = reviewed(project, "accept", frames=range(1), joint="Left Knee", camera="cam1")
    assert note == "Accepted 1 label."
    project, note = reviewed(project, "accept", frames=range(2))
    assert note == "Accepted 111 labels."
    mine = project.labels.read(Track(0, 2, Layer.USER), np.arange(2))
    assert (mine["source"] == Source.PROPOSED).all() and (mine["state"] == State.VISIBLE).all()
    project, note = reviewed(project, "clear")
    assert note == "Cleared 224 labels." and placed(project.labels.pose(0, 2, 1)).all()
    np.testing.assert_array_equal(project.labels.pose(0, 1, 3), before.labels.pose(0, 1, 3))


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"grid": 400}, r"400³ cells would need [\d.,]+ GB"),
        ({"grid": 3}, "cannot hold a pose"),
        ({"evidence": "forest"}, "needs videos"),
        ({"frames": range(50)}, "last frame is 5"),
        ({"subject": "nobody"}, 'no subject "nobody"'),
        ({"boxes": [Box("cam1", 0, 0, 9, 9)]}, "two calibrated views"),
        ({"without": "cam1,cam2,cam3,cam4"}, "every camera is left out"),
    ],
)
def test_mistakes_are_refused_by_their_cause(options, cause):
    with pytest.raises(PoseappError, match=cause):
        proposed(detected(), **options)


def test_with_nothing_to_go_by_it_says_what_to_do():
    with pytest.raises(PoseappError, match="click a few of its joints"):
        proposed(project_of(CAMERAS, frames=2))


def test_it_can_be_cancelled():
    progress = Progress(lambda *_: progress.cancel())
    with pytest.raises(Cancelled):
        propose(detected(), ProposeOptions(), progress)


def test_the_command_line_proposes_and_accepts(tmp_path, capsys):
    path = str(tmp_path / "t.pose")
    create_project_file(tmp_path / "t.pose", detected())
    assert main(["propose", path, "--evidence", "clicks", "--frames", "0-1"]) == 0
    assert re.match(r"Proposed 112 labels in 2 frames", capsys.readouterr().err)
    assert main(["proposals", path, "accept", "--frames", "0-0", "--confidence", "0.2"]) == 0
    with Store(tmp_path / "t.pose") as store:
        assert placed(store.project.labels.read(Track(0, 3, Layer.USER), np.arange(2))).sum() == 14
