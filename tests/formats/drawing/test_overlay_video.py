from dataclasses import replace

import av
import cv2
import numpy as np
import pytest

from poseapp.base.progress import Cancelled, Progress
from poseapp.body.skeleton import SIDE_COLOURS
from poseapp.body.skeleton_file import load_skeleton
from poseapp.formats.drawing import lettering
from poseapp.formats.drawing.following import followed
from poseapp.formats.drawing.marks import SUBJECT_COLOURS, draw_labels, draw_names
from poseapp.formats.drawing.panes import cut_out
from poseapp.media.frames import PixelFrame
from poseapp.media.writing import write_video
from poseapp.project.labels import Source, make_records
from tests.bodies import exported, moving, wandering, with_gaps
from tests.takes import SKELETON, motion, seen_by, with_labels

PANES, STAGE = np.s_[:860, :1000], np.s_[:860, 1000:]


def decoded(path):
    with av.open(path) as container:
        frames = [frame.to_ndarray(format="rgb24") for frame in container.decode(video=0)]
        return frames, container.streams.video[0].average_rate


def coloured(picture, colour, within=25):
    return cv2.inRange(picture, np.subtract(colour, within), np.add(colour, within)) > 0


def labelled(project):
    points = project.motion.points[0]
    for camera, pixels in enumerate(seen_by(project.calibrated.values(), points)):
        project = with_labels(project, camera, pixels)
    return project


def test_each_pane_shows_its_own_frame_and_a_missing_video_is_told_of(tmp_path):
    project = labelled(moving(motion(8)))
    greys = 60 + 20 * np.arange(8, dtype=np.uint8)
    write_video(tmp_path / "in.mp4", (np.full((720, 1280, 3), grey) for grey in greys), 25)
    first, second, third = project.views
    views = (
        replace(first, media=tmp_path / "in.mp4"),
        replace(second, media=tmp_path / "in.mp4", offset=0.12),
        replace(third, media=tmp_path / "gone.mp4"),
    )
    notes = exported(
        replace(project, views=views), tmp_path / "a.mp4", frames=range(2, 7), fps=12.5
    )
    frames, rate = decoded(tmp_path / "a.mp4")
    assert (len(frames), rate, frames[0].shape) == (3, 12.5, (900, 1600, 3))
    assert "cam3 is drawn without its video" in notes
    assert [np.median(each[:430, :490]) for each in frames] == pytest.approx(greys[2:7:2], abs=3)
    late = [np.median(each[:430, 510:990]) for each in frames]
    assert late == pytest.approx([41, greys[1], greys[3]], abs=4)


def test_one_camera_and_subject_are_followed_in_both_views(tmp_path):
    project = labelled(moving(motion(50), motion(50) + np.array([0, 1.0, 0])))
    exported(project, tmp_path / "a.mp4", camera="cam1", subject="anna", fps=1.05)
    frames, _ = decoded(tmp_path / "a.mp4")
    assert len(frames) == 3
    for view in (frame[part] for frame in frames for part in (PANES, STAGE)):
        assert coloured(view, SUBJECT_COLOURS[0]).sum() > 300
        assert coloured(view, SUBJECT_COLOURS[1]).sum() == 0
        for side in ("left", "right"):
            rows, columns = np.nonzero(coloured(view, SIDE_COLOURS[side], 50))
            assert np.ptp(rows) > 0.15 * len(view)
            assert abs(columns.mean() / view.shape[1] - 0.5) < 0.35


def test_labels_alone_and_an_animal_with_gaps_are_drawn_too(tmp_path):
    project = replace(labelled(moving(motion(2))), motion=None, calibration=None)
    assert "no 3D" in exported(project, tmp_path / "a.mp4", frames=range(1))
    assert coloured(decoded(tmp_path / "a.mp4")[0][0][STAGE], SIDE_COLOURS["left"], 50).any()
    mouse = moving(with_gaps(wandering(load_skeleton("mouse15"))), skeleton="mouse15")
    exported(mouse, tmp_path / "a.mp4", frames=range(9, 11))
    there, gone = (
        coloured(f[STAGE], SIDE_COLOURS["centre"]) for f in decoded(tmp_path / "a.mp4")[0]
    )
    assert there.sum() > 1000
    assert not gone.any()


def test_a_cancelled_video_leaves_no_file(tmp_path):
    progress = Progress(lambda done, _: progress.cancel() if done > 0 else None)
    with pytest.raises(Cancelled):
        exported(moving(motion()), tmp_path / "a.mp4", progress=progress)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("zoom", [0.5, 1.0, 3.3])
def test_marks_fall_where_the_picture_has_their_pixels(zoom):
    pixels = np.zeros((300, 400, 4), np.uint8)
    pixels[116:124, 196:204] = 255
    spot = np.array([199.5, 119.5])
    picture, shift = cut_out(PixelFrame(pixels), (400, 300), (120, 100), spot + 7, zoom)
    moments = cv2.moments(picture[..., 0])
    middle = np.array([moments["m10"], moments["m01"]]) / moments["m00"]
    assert middle == pytest.approx(zoom * spot + shift, abs=0.1)


def test_a_models_label_is_a_diamond_and_a_bare_reprojection_a_cross():
    def drawn(source):
        picture, at = np.zeros((21, 21, 3), np.uint8), np.full((14, 2), np.nan)
        at[SKELETON.find("left_knee")] = 10
        labels = at if source else np.nan * at
        draw_labels(picture, SKELETON, make_records(labels, source), labels, at)
        return picture[..., 2] > 150

    circle, diamond, cross = map(drawn, (Source.CLICKED, Source.DETECTED, Source.NONE))
    square = drawn(Source.REPROJECTED)
    assert (circle != diamond).any()
    assert (diamond == drawn(Source.PROPOSED)).all()
    assert diamond[10, 13] and not diamond[13, 13] and square[12, 12]
    assert cross[10, 14] and not cross[12, 12] and circle[11, 11]


def test_names_of_subjects_in_one_place_do_not_hide_each_other():
    picture = np.zeros((200, 200, 3), np.uint8)
    draw_names(picture, dict.fromkeys(range(3), "anna"), np.full((3, 1, 2), 90.0))
    areas = [coloured(picture, colour, 0).sum() for colour in SUBJECT_COLOURS[:3]]
    assert min(areas) == max(areas) > 500


def test_the_view_holds_a_subject_that_darts_about():
    middles = np.cumsum(np.random.default_rng(0).normal(0, 20, (300, 2)), axis=0)
    boxes = np.stack([middles - 50, middles + 50], axis=1)
    boxes[100:120] = np.nan
    centres, halves = followed(boxes, 1 / 30)
    assert not (np.abs(boxes - centres[:, None]) > halves[:, None] + 1e-6).any()
    assert np.abs(np.diff(centres, 2, axis=0)).max() < 3


def test_names_are_drawn_in_their_own_letters_or_else_numbered(tmp_path):
    def drawn(text):
        lettering.write(picture := np.zeros((30, 60, 3), np.uint8), text, (5, 20))
        return picture

    for letter in "ëŁЖ":
        assert lettering.can_draw(letter)
        assert (drawn(letter) != drawn("?")).any()
    project = moving(motion(2), names=("\U00013000",))
    assert "gives the subject's number" in exported(project, tmp_path / "a.mp4", frames=range(1))
