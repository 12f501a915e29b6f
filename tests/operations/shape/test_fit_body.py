from dataclasses import replace
from functools import partial

import numpy as np
import pytest

from poseapp.base.errors import PoseappError
from poseapp.base.progress import Cancelled, Progress
from poseapp.body.shape import Shape
from poseapp.geometry.capsules import segment_distance
from poseapp.geometry.raster import projected
from poseapp.operations.proposing.whereabouts import Whereabouts
from poseapp.operations.reviewing.next_click import next_clicks
from poseapp.operations.reviewing.queue import Reviewer
from poseapp.operations.shape import fit_body as operation
from poseapp.operations.shape.figures import surface_of
from poseapp.operations.shape.fit_body import FitBodyOptions, fit_body
from poseapp.operations.shape.hiding import Hiding
from poseapp.operations.shape.sittings import sittings_of
from poseapp.project.model import Subject
from poseapp.tracking.shaping.adapting import Effort, adapt
from tests.flesh import HEAVY, Figure, filmed, runner
from tests.takes import FPS, SKELETON, cameras_round, motion, project_of, seen_by, solved

FIGURE, CAMERAS = runner(7, HEAVY)


@pytest.fixture(scope="module")
def keyed(tmp_path_factory):
    return filmed(tmp_path_factory.mktemp("filmed"), FIGURE, CAMERAS, [0, 3, 6], noise=0.5)


@pytest.fixture(autouse=True)
def briefly(monkeypatch):
    monkeypatch.setattr(operation, "adapt", partial(adapt, effort=Effort(6)))


def fitted(project, watch=None, **options):
    return fit_body(project, FitBodyOptions(**{"count": 2} | options), Progress(), watch)


def swollen(project, factor):
    parts = surface_of(project, 0).shape.parts
    parts = tuple(p._replace(wide=factor * p.wide, deep=factor * p.deep) for p in parts)
    return replace(project, shapes={0: Shape(parts, 0.9)})


def test_key_frames_alone_give_a_shape_that_a_reset_takes_away(keyed):
    glimpses = []
    edit = fitted(keyed, glimpses.append)
    project = edit.applied(keyed)
    shape, generic = project.shapes[0], surface_of(keyed, 0).shape
    assert shape.overlap > 0.8 and f"{shape.overlap:.1%}" in edit.notes[1] and not edit.warnings
    assert shape.parts[0].deep > 1.2 * generic.parts[0].deep
    assert np.abs(glimpses[-1].points - FIGURE.points[glimpses[-1].frame]).max() < 0.04
    assert (
        project.labels is keyed.labels and not fitted(project, reset=True).applied(project).shapes
    )


def test_between_key_frames_the_motion_serves_and_what_is_missing_is_only_warned_of(keyed):
    views = (*keyed.views[:2], replace(keyed.views[2], media=None))
    project = solved(replace(keyed, views=views, subjects=(Subject("anna"), Subject("ben"))))
    edit = fitted(project, frames=range(1, 2), choice="likelihood")
    assert "anna to frame 1." in edit.notes[0] and set(edit.applied(project).shapes) == {0}
    assert [warning.split(":")[0] for warning in edit.warnings] == ["cam3", "ben"]


def test_a_camera_out_of_step_is_shown_the_body_where_it_then_was(keyed):
    figure = Figure(FIGURE.points[0] + np.outer(np.arange(7), [0.1, 0, 0])[:, None])
    views = (*keyed.views[:2], replace(keyed.views[2], offset=0.4 / FPS))
    later = figure.points + np.array([0.04, 0, 0])
    pixels = np.r_[seen_by(CAMERAS[:2], figure.points), seen_by(CAMERAS[2:], later)]
    project = replace(project_of(CAMERAS, pixels), views=views, empty_rooms=keyed.empty_rooms)
    found, _ = sittings_of(project, 0, figure.generic, range(3, 4), 1, "background", Progress())
    shot = found.views[0][2].shot
    expected = pixels[2, 3] @ shot.cut[:, :2].T + shot.cut[:, 2]
    assert np.abs(projected(shot.projection, figure.points[3])[:, :2] - expected).max() < 0.3


def test_without_silhouettes_the_generic_shape_stays(keyed):
    views = tuple(replace(v, media=keyed.empty_rooms[n]) for n, v in enumerate(keyed.views))
    edit = fitted(replace(keyed, views=views), frames=range(1), source="background")
    assert edit.apply is None and "Kept the generic shape" in edit.warnings[-1]


def test_what_is_lacking_is_named(keyed, tmp_path):
    def filming(media):
        return replace(keyed, views=tuple(replace(view, media=media) for view in keyed.views))

    for project, options, words in (
        (keyed, {"frames": range(1, 3)}, "no frame here has a whole pose"),
        (replace(keyed, calibration=None), {}, "two calibrated views"),
        (filming(None), {}, "link the cameras' videos"),
        (filming(tmp_path / "gone.mp4"), {}, "gone.mp4"),
        (keyed, {"choice": "best"}, "annealing"),
    ):
        with pytest.raises(PoseappError, match=words):
            fitted(project, **options)


def test_it_can_be_cancelled_while_fitting(keyed):
    progress = Progress()
    with pytest.raises(Cancelled):
        fit_body(keyed, FitBodyOptions(frames=range(1)), progress, lambda _: progress.cancel())


def test_the_search_takes_the_fitted_radii_but_leaves_the_thighs_room(keyed):
    slim, usual, huge = (
        Whereabouts(swollen(keyed, f), 0, [0, 1, 2]).anatomy() for f in (0.6, 1, 2)
    )
    ends = [{SKELETON.names[joint] for joint in bone} for bone in SKELETON.bone_ends]
    arm = ends.index({"left_elbow", "left_wrist"})
    thighs = [ends.index({f"{side}_hip", f"{side}_knee"}) for side in ("left", "right")]
    assert slim.radii[arm] == pytest.approx(0.6 * usual.radii[arm])
    assert huge.radii[arm] == pytest.approx(2 * usual.radii[arm])
    assert huge.radii[thighs].sum() < segment_distance(*huge.template[SKELETON.bone_ends[thighs]])


def test_shanks_that_pass_close_cross_only_if_they_are_thick():
    points = np.repeat(SKELETON.rest_pose[None], 20, axis=0)
    points[:, [0, 5], 0] *= np.interp(np.arange(20), [8, 19], [1, 0.15])[:, None]
    cameras, reviewer = cameras_round(points), Reviewer()
    project = project_of(cameras, seen_by(cameras, points, 0.1))
    slim, thick = (
        {entry.fault.kind for entry in reviewer.queue(each, Progress())}
        for each in (project, swollen(project, 1.8))
    )
    assert "crossing" in thick - slim


def test_with_a_shape_fewer_clicks_are_asked_for_on_hidden_joints():
    points = motion(13)
    cameras, keys = cameras_round(points, (-100, 25, -40, 100)), np.arange(13) % 12 == 0
    pixels = np.where(keys[:, None, None], seen_by(cameras, points, 1.0), np.nan)
    plain = solved(project_of(cameras, pixels))
    shaped = swollen(plain, 1.2)
    hidden = Hiding(shaped, 0).at(np.arange(13), plain.motion.points[0])
    before, after = (
        sum(hidden[c.frame, c.camera, c.joint] for c in next_clicks(each, 0, 60, Progress()))
        for each in (plain, shaped)
    )
    assert before >= 4 and after <= before / 3
