"""Perspective cameras from the labels, through the operation."""

from dataclasses import replace

import numpy as np
import pytest

from poseapp.base.errors import PoseappError
from poseapp.base.progress import Progress
from poseapp.calibration.scene import Undecided
from poseapp.geometry.camera import Camera, CameraPath, Model
from poseapp.geometry.ellipsoids import radius95
from poseapp.geometry.placement import Placement
from poseapp.geometry.rotations import rotation_of
from poseapp.operations.concerns import concerns
from poseapp.operations.report import report, report_text
from poseapp.operations.survey import survey
from poseapp.operations.upkeep import follow_labels
from poseapp.project.model import Calibration
from tests.takes import (
    SIZE,
    aligned_error,
    calibrated,
    cameras_round,
    motion,
    project_of,
    seen_by,
    solved,
    with_labels,
)

RUN = motion(70)
RING = cameras_round(RUN, (-100, 25, -40, 140), distance=9, scale=110)


def labelled(cameras, points=RUN, noise=1.0, **more):
    return project_of(cameras, seen_by(cameras, points, noise), **more)


@pytest.fixture(scope="module")
def ring_found():
    return calibrated(labelled(RING, calibrated=False))


def degrees_between(project, cameras):
    found = [path.first.rotation for path in project.calibrated.values()]
    turns = [
        found[n] @ found[0].T @ cameras[0].rotation @ c.rotation.T for n, c in enumerate(cameras)
    ]
    return np.degrees(np.arccos(np.clip((np.trace(turns, axis1=1, axis2=2) - 1) / 2, -1, 1))).max()


@pytest.mark.parametrize("bearings", [(-100, -10), (-100, 25, 140)], ids=["two", "three"])
@pytest.mark.parametrize("distance", [5.5, 12, 40])
def test_poses_and_focal_lengths_come_from_the_labels_near_or_far(bearings, distance):
    cameras = cameras_round(RUN, bearings, distance, scale=130)
    project = calibrated(labelled(cameras, calibrated=False), model="perspective")
    focals = [path.first.matrix[0, 0] for path in project.calibrated.values()]
    np.testing.assert_allclose(focals, 130 * distance, rtol=0.004 * distance + 0.03)
    assert degrees_between(project, cameras) < 0.8 and not project.calibration.open_doubts
    assert aligned_error(solved(project).motion.points[0], RUN) < 12


@pytest.mark.parametrize("bend", [0.0, -0.2])
def test_distortion_is_taken_only_where_the_labels_support_it(bend):
    cameras = [replace(camera, distortion=np.array([bend])) for camera in RING]
    project = calibrated(labelled(cameras, calibrated=False))
    found = [np.sum(path.first.distortion[:1]) for path in project.calibrated.values()]
    assert found == [0] * 4 if bend == 0 else np.abs(np.subtract(found, bend)).min() < 0.03
    errors = dict(project.calibration.tried)
    assert errors["perspective"] < 0.5 * errors["orthographic"]


def test_known_lenses_are_kept_unless_asked():
    lens = {"distortion": np.array([-0.25, 0.08, 0.002, -0.001]), "model": Model.PERSPECTIVE}
    cameras = [
        replace(c, matrix=c.matrix + np.array([[0, 0, 30], [0, 9, -20], [0, 0, 0]]), **lens)
        for c in RING
    ]
    project = replace(labelled(cameras, calibrated=False), lenses={0: cameras[0], 2: cameras[2]})
    found = calibrated(project)
    for number in project.lenses:
        np.testing.assert_allclose(found.path(number).first.matrix, cameras[number].matrix)
        np.testing.assert_allclose(found.path(number).first.distortion, lens["distortion"])
    anew = calibrated(project, lenses="estimate")
    assert not anew.lenses and anew.path(0).first.matrix[0, 2] == (SIZE[0] - 1) / 2


def test_two_cameras_with_known_lenses_may_stand_close_together():
    cameras = cameras_round(RUN, (-100, -88), distance=8, scale=110)
    project = replace(
        labelled(cameras, noise=0.5, calibrated=False), lenses=dict(enumerate(cameras))
    )
    assert degrees_between(calibrated(project), cameras) < 0.5


def knocked(camera, degrees, seed=0):
    turn = rotation_of(
        np.radians(degrees) * np.random.default_rng(seed).normal(size=3) / np.sqrt(3)
    )
    return replace(camera, rotation=turn @ camera.rotation, translation=turn @ camera.translation)


def imported(project, cameras):
    calibration = Calibration(tuple(map(CameraPath.of, cameras)))
    return replace(project, calibration=calibration, lenses=dict(enumerate(cameras)))


def test_refining_keeps_the_world_and_the_lenses_and_tells_before_and_after():
    project = imported(labelled(RING), [knocked(c, 0.4, n) for n, c in enumerate(RING)])
    notes = []
    better = calibrated(project, notes, refine=True)
    before, after = (survey(each).verdict for each in (project, better))
    assert max(after.errors.values()) < 2.2 < min(before.errors.values())
    assert f"cam2 {before.errors[1]:.1f} → {after.errors[1]:.1f}" in notes[0]
    np.testing.assert_allclose(better.path(1).first.matrix, RING[1].matrix)
    assert np.linalg.norm(solved(better).motion.points[0] - RUN, axis=-1).mean() < 0.06
    assert better.calibration.basis is None and degrees_between(better, RING) < 0.25


def test_refining_leaves_a_true_calibration_alone():
    project, notes = imported(labelled(RING, motion(6, fps=3)), RING), []
    assert calibrated(project, notes, refine=True).calibration is project.calibration
    assert "no better" in notes[-1]


@pytest.mark.parametrize("wrong", ["knocked", "another's", "lens"])
def test_a_camera_that_disagrees_is_named_and_recalibrated_alone(wrong):
    bad = {
        "knocked": knocked(RING[1], 2, seed=3),
        "another's": RING[3],
        "lens": replace(RING[1], matrix=RING[1].matrix * [1.4, 1.4, 1]),
    }[wrong]
    project = imported(labelled(RING), [RING[0], bad, *RING[2:]])
    (concern,) = (each for each in concerns(project, survey(project)) if each.topic == "odd")
    assert concern.text.startswith("cam2 disagrees") and "--camera cam2" in concern.text

    mended = calibrated(project, camera="cam2")
    assert all(mended.path(n) is project.path(n) for n in (0, 2, 3))
    assert survey(mended).verdict.odd is None and survey(mended).verdict.errors[1] < 2.2
    assert (1 in mended.lenses) == (wrong != "lens")
    assert np.linalg.norm(mended.path(1).first.centre - RING[1].centre) < 0.1


def test_a_camera_that_was_added_later_can_be_calibrated_from_the_others():
    project = imported(labelled(RING), RING[:3])
    assert (
        np.linalg.norm(calibrated(project, camera="cam4").path(3).first.centre - RING[3].centre)
        < 0.1
    )


def test_the_verdict_sees_through_a_small_reprojection_error():
    cameras = cameras_round(RUN, (-100, -10), distance=400)
    stretched = [
        Camera.from_affine(np.column_stack([m[:, :3] * [1.5, 0.7, 1], m[:, 3]]), SIZE)
        for c in cameras
        for m in [(c.matrix @ c.ideal_projection)[:2] / c.translation[2]]
    ]
    pixels = seen_by(stretched, RUN / [1.5, 0.7, 1], 0.5)
    data = report(solved(project_of(stretched, pixels), method="triangulate"), Progress())
    assert data["cameras"][0]["median_error_px"] < 0.5
    assert data["verdict"]["grades"]["limbs"] != "good" and data["verdict"]["grade"] != "good"
    assert "Limbs vary in length" in report_text(data)


def test_the_verdict_gives_held_out_errors_and_the_angles_between_views(ring_found):
    data = report(ring_found, Progress())
    assert data["verdict"]["grade"] == "good" and data["verdict"]["held_out"]
    assert all(1.2 < camera["held_out_px"] < 2.2 for camera in data["cameras"])
    assert data["verdict"]["angles"][1] == {
        "cameras": ["cam1", "cam3"],
        "degrees": pytest.approx(59, abs=6),
    }


FLAT = RUN * [1, 0, 1]
DEGENERATE = {
    "one spot": (RING, np.broadcast_to(RUN[0, 0], RUN.shape)),
    "one plane": (cameras_round(FLAT, (-120, -80, -30), 9), FLAT),
    "side by side": (cameras_round(RUN, (-100,)) * 2, RUN),
}


@pytest.mark.parametrize("model", ["auto", "perspective", "orthographic"])
@pytest.mark.parametrize("cause", DEGENERATE)
def test_degenerate_labels_are_refused_by_name(cause, model):
    with pytest.raises(Undecided, match=cause):
        calibrated(labelled(*DEGENERATE[cause]), model=model)


def test_cameras_a_step_apart_are_refused_as_side_by_side():
    one = cameras_round(RUN, (-100,), distance=20)[0]
    other = Camera.looking_at(one.centre + 0.5 * one.rotation[0], RUN.mean(axis=(0, 1)), 2400, SIZE)
    with pytest.raises(Undecided, match="side by side"):
        calibrated(labelled([one, other]))


def test_earlier_cameras_stay_when_the_labels_turn_degenerate(ring_found):
    project = ring_found
    for number, pixels in enumerate(seen_by(RING, FLAT, 1.0)):
        project = with_labels(project, number, pixels)
    edit = follow_labels(project, Progress())
    assert edit.applied(project).calibration is project.calibration
    assert "one plane" in edit.warnings[0] and "earlier cameras stay" in edit.warnings[0]


def test_refining_needs_a_calibration():
    with pytest.raises(PoseappError, match="no calibration to improve"):
        calibrated(labelled(RING, calibrated=False), refine=True)


def test_the_radius_covers_what_few_labels_leave_open_about_the_cameras():
    truth, inside = motion(6, start=0.5, fps=4), {True: [], False: []}
    for seed in range(8):
        cameras = cameras_round(truth, (-100, -45 + 5 * seed), 10)
        project = project_of(cameras, seen_by(cameras, truth, 2.0, seed), calibrated=False)
        project = calibrated(project, model="perspective")
        for allowed in inside:
            calibration = (
                project.calibration if allowed else replace(project.calibration, warps=None)
            )
            found = solved(replace(project, calibration=calibration), method="skeleton").motion
            placement = Placement.onto(found.points[0], truth)
            misses = np.linalg.norm(placement.points(found.points[0]) - truth, axis=-1)
            inside[allowed].append(
                np.mean(misses < placement.scale * radius95(found.covariances[0]))
            )
    assert np.mean(inside[False]) < np.mean(inside[True]) - 0.02
    assert 0.9 < np.mean(inside[True]) < 0.995
