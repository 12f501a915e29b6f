import json
from dataclasses import replace

import numpy as np
import pytest

from poseapp.__main__ import main
from poseapp.base.progress import Progress
from poseapp.geometry.ellipsoids import radius95
from poseapp.operations.live import live_frame
from poseapp.operations.motion.comparing import CompareOptions, compare, compared_pose
from poseapp.operations.motion.posing import JointDrag
from poseapp.operations.reviewing import queue as queues
from poseapp.operations.reviewing.fixes import fix_of, pass_entry, why_words
from poseapp.operations.reviewing.lessons import LESSONS, unlearned
from poseapp.operations.reviewing.meter import meter
from poseapp.operations.reviewing.next_click import next_clicks
from poseapp.operations.reviewing.queue import Reviewer
from poseapp.operations.survey import Survey
from poseapp.project import label_edits, range_edits
from poseapp.project.labels import Layer, Method, Source, pixels_of
from poseapp.project.proposal_edits import proposed
from poseapp.project.review import Mark
from poseapp.project.store import Store, create_project_file
from tests.takes import (
    SKELETON,
    calibrated,
    cameras_round,
    motion,
    project_of,
    seen_by,
    solved,
    with_labels,
)

POINTS = motion(40)
CAMERAS = cameras_round(POINTS, (-100, 25, -40, 140))
PIXELS = seen_by(CAMERAS, POINTS, 1.0)
WRIST, ELBOW, SHOULDER, HIP = 6, 7, 8, 2


def queue_of(project):
    return Reviewer().queue(project, Progress())


def faults_of(pixels, cameras=CAMERAS, **more):
    return [entry.fault for entry in queue_of(project_of(cameras, pixels, **more))]


def spoiled():
    pixels = PIXELS.copy()
    pixels[1, 10:14] = pixels[1, 10:14][:, SKELETON.mirrored]
    pixels[2, 25, WRIST] += 25, -20
    return pixels


def test_good_labels_give_an_empty_queue():
    assert faults_of(PIXELS) == []


def test_a_swap_and_a_slip_are_named_and_their_fixes_empty_the_queue():
    project = project_of(CAMERAS, spoiled())
    entries = queue_of(project)
    assert {(e.fault.kind, e.fault.camera) for e in entries} == {("swap", 1), ("disagreement", 2)}
    assert "right wrist is 3" in why_words(project, next(e for e in entries if e.fault.camera == 2))
    for entry in entries:
        project = fix_of(project, entry).applied(project)
    assert queue_of(project) == []
    mended = [pixels_of(project.labels.top(0, camera, np.arange(40))) for camera in range(4)]
    assert np.linalg.norm(mended - PIXELS, axis=-1).max() < 7


def test_of_two_views_the_one_that_jerks_is_blamed_and_no_fix_is_guessed():
    pixels = PIXELS[:2].copy()
    pixels[1, 25, WRIST, 1] += 30
    project = project_of(CAMERAS[:2], pixels)
    (entry,) = queue_of(project)
    assert (entry.fault.camera, entry.fault.frames) == (1, range(25, 26))
    assert fix_of(project, entry) is None


def test_without_cameras_a_view_is_checked_against_its_own_frames():
    pixels = PIXELS.copy()
    pixels[3, 20, 13] += 40
    first = faults_of(pixels, calibrated=False)[0]
    assert first[:4] == ("jump", range(20, 21), (13,), 3)


def test_what_all_views_agree_on_is_still_checked_against_time_and_the_body():
    points = POINTS.copy()
    points[8, 13] += 0.3
    points[30] = points[30, SKELETON.mirrored]
    reach = np.interp(np.arange(40), [12, 17, 22], [0, 0.6, 0])[:, None]
    points[:, WRIST] += reach * (points[:, WRIST] - points[:, ELBOW])
    found = {f.kind: f for f in reversed(faults_of(seen_by(CAMERAS, points, 1.0)))}
    assert found["jump"].frames == range(8, 9) and found["jump"].joints == (13,)
    assert found["swap"].frames == range(30, 31) and found["swap"].camera is None
    assert 17 in found["length"].frames and found["length"].joints == (WRIST, ELBOW)


def test_limbs_through_each_other_are_found():
    points = np.repeat(SKELETON.rest_pose[None], 20, axis=0)
    points[:, [0, 5], 0] *= np.interp(np.arange(20), [8, 19], [1, -1])[:, None]
    cameras = cameras_round(points)
    (fault,) = (
        f for f in faults_of(seen_by(cameras, points, 0.3), cameras) if f.kind == "crossing"
    )
    assert 19 in fault.frames and 9 not in fault.frames and set(fault.joints) == {0, 1, 4, 5}


def proposals(confidence):
    project = project_of(CAMERAS, frames=40)
    for camera, own in enumerate(seen_by(CAMERAS, POINTS, 0.3)):
        project = with_labels(
            project, camera, own, Layer.PROPOSAL, Source.PROPOSED, confidence=confidence
        )
    return project


def test_weak_proposals_are_listed_have_wide_error_bars_and_draw_the_next_click():
    confidence = np.full((40, 14), 0.9)
    confidence[20:23, WRIST] = 0.2
    project = solved(proposals(confidence))
    (entry,) = queue_of(project)
    assert entry.fault[:3] == ("weak", range(20, 23), (WRIST,))
    radii = radius95(project.motion.covariances[0])
    assert radii[21, WRIST] > 0.2 and 0.03 < np.median(radii) < 0.06
    click = next_clicks(project, 0, 1, Progress())[0]
    assert click.joint == WRIST and click.frame in (20, 21, 22)
    assert queue_of(fix_of(project, entry).applied(project)) == []


def test_approved_frames_and_kept_entries_leave_the_queue_until_their_labels_change():
    project = range_edits.mark_frames(Mark.APPROVED, [0], range(20), True).applied(
        project_of(CAMERAS, spoiled())
    )
    (entry,) = queue_of(project)
    project = pass_entry(entry).applied(project)
    assert queue_of(project) == []
    edit = label_edits.place(label_edits.Spot(0, 2, 25), WRIST, PIXELS[2, 25, WRIST] + 50)
    assert len(queue_of(edit.applied(project))) == 1


def test_after_an_edit_only_its_block_is_checked_again(monkeypatch):
    monkeypatch.setattr(queues, "BLOCK", 100)
    project, reviewer = project_of(CAMERAS, np.tile(spoiled(), (1, 5, 1, 1))), Reviewer()
    before = reviewer.queue(project, Progress())
    slips = [entry for entry in before if entry.fault.kind == "disagreement"]
    after = reviewer.queue(
        fix_of(project, min(slips, key=lambda e: e.fault.frames[0])).applied(project), Progress()
    )
    assert len(slips) == 5 and len(after) == len(before) - 1
    assert all((entry in before) == (entry.fault.frames[0] >= 100) for entry in after)


def test_nine_in_ten_errors_planted_in_real_clicks_come_early(shared):
    from benchmarks import court, review

    project, pixels = court.court(court.KEY_FRAMES), court.all_clicks()
    found = [review.found_early(*review.planted(project, pixels, 30, seed)) for seed in range(6)]
    assert np.mean(found) >= 0.9


def answered(project, clicks):
    for _, camera, frame, joint in clicks:
        spot = label_edits.Spot(0, camera, frame)
        project = label_edits.place(spot, joint, PIXELS[camera, frame, joint]).applied(project)
    return project


def error_of(project):
    return np.linalg.norm(project.motion.points[0] - POINTS, axis=-1).mean()


def test_the_guided_clicks_beat_twice_as_many_in_even_key_frames():
    bare = project_of(CAMERAS, frames=40)
    first = next_clicks(bare, 0, 100, Progress(), here=20)
    assert len(first) == 28 and {click.frame for click in first} == {20}
    project, shares = solved(answered(bare, first)), []
    for _ in range(5):
        project = solved(answered(project, next_clicks(project, 0, 28, Progress())))
        shares.append(
            meter(replace(project, review=replace(project.review, accuracy=0.25)), 0).share
        )
    keys = np.isin(np.arange(40), np.linspace(0, 39, 6).round())[:, None, None]
    assert error_of(project) < error_of(solved(project_of(CAMERAS, np.where(keys, PIXELS, np.nan))))
    assert shares[-1] > shares[0] + 0.3


def proposed_by(method):
    bare, sure = project_of(CAMERAS, frames=40), np.full((1, *PIXELS.shape[:3]), 0.8)
    edit = proposed(bare, range(40), PIXELS[None], sure, np.ones((1, 4), bool), method)
    return solved(edit.applied(bare))


def test_the_network_is_first_given_whole_poses_spread_over_the_take():
    project = proposed_by(Method.NETWORK)
    clicks = next_clicks(project, 0, 1000, Progress())
    frames = sorted({click.frame for click in clicks})
    assert len(set(clicks)) == 28 * LESSONS and len(frames) == LESSONS
    assert np.diff([-1, *frames, 40]).max() <= 8 and not unlearned(project, 0)
    one, other = (CAMERAS[n].rotation[2] for n in {click.camera for click in clicks[:28]})
    assert abs(one @ other) < 0.6

    taught = solved(answered(project, clicks))
    assert unlearned(taught, 0)
    for each in (taught, proposed_by(Method.FLOW)):
        assert len({click.frame for click in next_clicks(each, 0, 14, Progress())}) > 2


def test_a_pose_for_the_network_is_finished_click_by_click_round_a_skipped_joint():
    project = proposed_by(Method.NETWORK)
    skipped, asked = next_clicks(project, 0, 1, Progress())[0], []
    for _ in range(29):
        asked += next_clicks(project, 0, 1, Progress(), skipped.frame, {skipped})
        project = answered(project, asked[-1:])
    assert [click.frame == skipped.frame for click in asked] == [True] * 28 + [False]
    assert np.bincount([click.joint for click in asked[:28]]).tolist() == [2] * 14
    assert skipped not in asked


def test_no_click_is_asked_for_in_an_approved_frame_or_after_it_was_skipped():
    keys = (np.arange(40) % 13 == 0)[:, None, None]
    project = solved(project_of(CAMERAS, np.where(keys, PIXELS, np.nan)))
    project = range_edits.mark_frames(Mark.APPROVED, [0], range(26), True).applied(project)
    clicks = next_clicks(project, 0, 12, Progress())
    assert len(set(clicks)) == 12 and all(26 < click.frame < 39 for click in clicks)
    assert clicks[0] not in next_clicks(project, 0, 12, Progress(), skipped={clicks[0]})


@pytest.mark.parametrize("smooth", [False, True])
def test_a_wrist_dragged_in_3d_takes_its_arm_along_as_far_as_it_reaches(smooth):
    project = project_of(CAMERAS, seen_by(CAMERAS, POINTS))
    project = solved(project) if smooth else project
    drag = JointDrag(project, live_frame(project, 5, Survey()), 0, WRIST)

    def pose_at(target):
        return live_frame(drag.to(target).applied(project), 5, Survey()).poses[0].points

    near = POINTS[5, SHOULDER] + [0.25, -0.15, -0.1]
    moved = np.linalg.norm(pose_at(near) - POINTS[5], axis=1) > 0.005
    assert np.flatnonzero(moved).tolist() == [WRIST, ELBOW]
    assert np.linalg.norm(pose_at(near)[WRIST] - near) < 0.01
    far = pose_at(POINTS[5, SHOULDER] + [2, -1, 0])
    lengths = (np.linalg.norm(SKELETON.bone_vectors(p), axis=1) for p in (far, POINTS[5]))
    np.testing.assert_allclose(*lengths, atol=0.01)
    assert np.linalg.norm(far[WRIST] - far[SHOULDER]) > 0.49


def test_a_knee_cannot_be_dragged_to_bend_backward():
    rest = np.repeat(SKELETON.rest_pose[None], 3, axis=0)
    rest[:, [0, 5], 1] += 0.15
    cameras = cameras_round(rest)
    project = project_of(cameras, seen_by(cameras, rest))
    edit = JointDrag(project, live_frame(project, 1, Survey()), 0, 0).to(rest[0, 1] + [0, -0.4, 0])
    hip, knee, ankle = live_frame(edit.applied(project), 1, Survey()).poses[0].points[[2, 1, 0]]
    assert ankle[1] < -0.3 and np.cross(knee - hip, ankle - knee)[0] > 0


def test_a_kept_result_is_laid_onto_one_from_other_cameras():
    project = solved(project_of(CAMERAS, PIXELS), method="triangulate")
    project = compare(project, CompareOptions(keep=True), Progress()).applied(project)
    project = solved(calibrated(project), method="triangulate")
    assert np.abs(compared_pose(project, 0, 7) - project.motion.points[0, 7]).max() < 0.03
    assert "turned and scaled" in compare(project, CompareOptions(), Progress()).notes[0]


def test_review_from_the_command_line(tmp_path, capsys):
    path, pixels = str(tmp_path / "t.pose"), spoiled()
    pixels[:, 31:39] = np.nan
    create_project_file(tmp_path / "t.pose", project_of(CAMERAS, pixels))

    def asked(*words):
        assert main([words[0], path, *words[1:], "--json"]) == 0
        return json.loads(capsys.readouterr().out)

    assert all(31 <= each["frame"] < 39 for each in asked("next", "--count", "3")["clicks"])
    count = asked("review")["count"]
    assert main(["fix", path, *map(str, range(1, count + 1))]) == 0
    for words in (
        ["solve"],
        ["accuracy", "30"],
        ["edit", "approve", "--frames", "0-9"],
        ["edit", "lock", "--frames", "4"],
    ):
        assert main([words[0], path, *words[1:]]) == 0
    assert main(["edit", path, "clear", "--frames", "4-5", "--camera", "cam1"]) == 0
    assert "Left 1 locked frame" in capsys.readouterr().err
    data = asked("review")
    assert count >= 2 and data["count"] == 0 and data["stale"]
    assert (
        data["subjects"]["subject1"]["approved"] == 9
        and 0.7 < data["subjects"]["subject1"]["share"] < 0.95
    )
    with Store(tmp_path / "t.pose") as store:
        assert 5 not in store.project.labels.labelled_frames(0, 0)
    for words in (["fix", "1"], ["edit", "clear"], ["edit", "swap-subjects"], ["compare"]):
        assert main([words[0], path, *words[1:]]) == 1
