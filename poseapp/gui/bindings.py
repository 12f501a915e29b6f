"""What each action of the table does in an open project."""

from collections.abc import Callable
from functools import partial

import numpy as np

from poseapp.base.arrays import Ints
from poseapp.gui.actions import NUDGES, SUBJECT_KEYS
from poseapp.gui.dialogs.findings_list import FindingsList
from poseapp.gui.nudging import Reach
from poseapp.gui.panes.gestures import ZOOM_PER_NOTCH
from poseapp.gui.postures.panel import STEPS, TRAVEL
from poseapp.gui.session import Session
from poseapp.gui.workspace import Workspace
from poseapp.operations.motion.comparing import CompareOptions, compare

KEY_STEP = 16.0  # Points that a key pans or orbits by.
PANELS = ("cameras", "review", "postures")  # They share the room left of the panes.


def commands_of(space: Workspace) -> dict[str, Callable[[], object]]:
    session, grid, labelling, commands = space.session, space.grid, space.labelling, space.commands

    nudge, timeline, keyboard = space.nudging.nudge, space.timeline, space.keyboard

    def step(frames: int) -> None:
        session.go_to(session.frame + frames)

    def zoom(factor: float) -> None:
        canvas = grid.active.canvas
        canvas.look(canvas.viewport.zoomed(factor, np.divide(canvas.viewport.size, 2)))

    def cancel() -> None:
        if session.tool is not None:
            session.take_tool(None)
        elif session.landmark is not None:
            session.select_landmark(None)
        elif session.boxes is not None:
            session.set_boxing(False)
        elif space.nudging.reach != "joint":
            space.switch(f"reach_{space.nudging.reach}", False)
        elif session.held is None and session.asked and session.asked.frame == session.frame:
            session.drop_request()
        elif session.held is None:
            session.select_range()
        grid.active.gestures.cancel()
        space.view3d.cancel_drag()

    def pan(way: tuple[int, int]) -> None:
        canvas = grid.active.canvas
        shift = canvas.viewport.shift_in_picture(np.multiply(way, KEY_STEP))
        canvas.look(canvas.viewport.moved(shift))

    def turn(degrees: float) -> None:
        grid.active.canvas.turn_to(grid.active.canvas.viewport.angle + degrees)

    return {
        "import": space.exchange.choose_imports,
        "import_folder": space.exchange.choose_import_folder,
        "export": space.exchange.export,
        "dataset": space.exchange.export_dataset,
        "exported": space.exchange.show_exported,
        "merge": space.exchange.merge,
        "report": space.exchange.report,
        "undo": session.undo,
        "redo": session.redo,
        "accept": labelling.accept,
        "accept_all": labelling.accept_all,
        "put": space.nudging.put,
        "occluded": labelling.toggle_occluded,
        "remove": space.nudging.remove,
        "swap_joint": labelling.swap_joint,
        "copy": labelling.copy,
        "paste": labelling.paste,
        "repeat": labelling.repeat_previous,
        "swap_pose": labelling.swap_pose,
        "remove_pose": labelling.remove_pose,
        "cancel_drag": cancel,
        **{f"nudge_{name}": partial(nudge, way, 1.0) for name, way in NUDGES.items()},
        **{f"nudge_{name}_fine": partial(nudge, way, 0.1) for name, way in NUDGES.items()},
        "slower": partial(space.playback.change_speed, -1),
        "faster": partial(space.playback.change_speed, 1),
        "previous_frame": partial(step, -1),
        "next_frame": partial(step, 1),
        "back_ten": partial(step, -10),
        "forward_ten": partial(step, 10),
        "previous_labelled": lambda: _jump(session, session.coverage.labelled(), -1, "labelled"),
        "next_labelled": lambda: _jump(session, session.coverage.labelled(), 1, "labelled"),
        "next_unfinished": lambda: _jump(
            session, session.coverage.unfinished(), 1, "unfinished", True
        ),
        "first_frame": lambda: session.go_to(0),
        "last_frame": lambda: session.go_to(session.project.frames),
        "type_frame": partial(keyboard.enter, space.transport.number),
        "next_panel": partial(keyboard.tour, 1),
        "previous_panel": partial(keyboard.tour, -1),
        "next_joint": lambda: session.select(joint=session.joint + 1),
        "previous_joint": lambda: session.select(joint=session.joint - 1),
        "next_camera": lambda: session.select(camera=session.camera + 1),
        "previous_camera": lambda: session.select(camera=session.camera - 1),
        **{f"subject_{n}": partial(session.select, subject=n - 1) for n in SUBJECT_KEYS},
        "fit": grid.fit,
        "frame_subject": grid.frame_subject,
        "zoom_in": partial(zoom, ZOOM_PER_NOTCH),
        "zoom_out": partial(zoom, 1 / ZOOM_PER_NOTCH),
        "enlarge": lambda: grid.toggle_enlarged(session.camera),
        "rotate": partial(turn, 90),
        "rotate_back": partial(turn, -90),
        "adjust": lambda: grid.active.adjust(),
        "timeline_in": partial(timeline.zoom, 2.0),
        "timeline_out": partial(timeline.zoom, 0.5),
        "timeline_whole": timeline.show_whole,
        "closer": partial(space.view3d.approach, 2),
        "further": partial(space.view3d.approach, -2),
        "reset_3d": space.view3d.reset,
        **{f"pan_{name}": partial(pan, way) for name, way in NUDGES.items()},
        **{
            f"orbit_{n}": partial(space.view3d.turn, -KEY_STEP * np.array(w))
            for n, w in NUDGES.items()
        },
        **{side: partial(space.view3d.look_from, side) for side in ("front", "side", "top")},
        "skeleton": commands.edit_skeleton,
        **_reviewing(space),
        **_of_the_body(space),
        "sync": space.cameras.commands.sync,
        "recalibrate": space.cameras.commands.recalibrate,
        "flip": partial(commands.choose_mirror, "flip"),
        "keep": partial(commands.choose_mirror, "keep"),
        "propose": space.proposing.propose_here,
        "propose_take": space.proposing.propose_take,
        "propose_with": space.proposing.propose_with_options,
        "accept_range": partial(space.proposing.review, "accept"),
        "clear_range": partial(space.proposing.review, "clear"),
        "clear_take": partial(space.proposing.review, "clear", whole=True),
        "install": space.proposing.install,
        "solve": commands.smooth,
        "solve_with": commands.solve_with_options,
        "library": space.library.open,
        "guess": space.library.guess_next,
        "findings": lambda: FindingsList(space, session).show(),
        "flip_depth": commands.flip_depth,
        "body": commands.edit_body,
        "subject": lambda: commands.edit_subject(session.subject),
        "add_subject": lambda: commands.edit_subject(len(session.project.subjects)),
        "add_camera": commands.choose_cameras,
        "relink": lambda: commands.relink(session.camera),
        "remove_camera": lambda: commands.remove_camera(session.camera),
        "offset": lambda: commands.edit_camera(session.camera),
    }


def _reviewing(space: Workspace) -> dict[str, Callable[[], object]]:
    ranges, queue, at_once = space.ranges, space.queue, space.commands.at_once

    def step(way: int) -> None:
        space.switch("review", True)
        queue.step(way)

    return {
        "range_begin": ranges.begin_here,
        "range_end": ranges.end_here,
        "swap_range": partial(ranges.in_pane, "swap-sides"),
        "remove_range": partial(ranges.in_pane, "clear"),
        "swap_subjects": ranges.swap_subjects,
        "carry": ranges.carry,
        "next_click": space.guide.ask,
        "skip_click": space.guide.skip,
        "next_entry": partial(step, 1),
        "previous_entry": partial(step, -1),
        "fix": queue.fix,
        "pass": queue.keep,
        "approve": ranges.approve,
        "withdraw": ranges.withdraw,
        "lock": ranges.toggle_lock,
        "keep_result": partial(at_once, compare, CompareOptions(keep=True)),
        "evaluate": space.exchange.evaluate,
        "drop_result": partial(at_once, compare, CompareOptions(drop=True)),
    }


def _of_the_body(space: Workspace) -> dict[str, Callable[[], object]]:
    body, postures = space.body, space.postures

    def turn_to(page: int) -> None:
        space.switch("postures", True)
        postures.tabs.setCurrentIndex(page)

    def mark() -> None:
        turn_to(STEPS)
        postures.steps.toggle_marking()

    return {
        "mark_posture": mark,
        "travel": partial(turn_to, TRAVEL),
        "fit_body": body.fit,
        "fit_body_with": body.fit_with_options,
        "track": body.track,
        "track_with": body.track_with_options,
        "lost": space.go_to_lost,
        "source": partial(
            space.outlining.choose_source, partial(space.switch, "silhouettes", True)
        ),
        "empty_room": body.choose_empty_room,
        "drop_empty_room": body.drop_empty_room,
        "attach_mesh": body.choose_mesh,
        "remove_mesh": body.remove_mesh,
    }


def switches_of(space: Workspace) -> dict[str, Callable[[bool], None]]:
    grid, view3d = space.grid, space.view3d

    def setting(name: str, *owners: object) -> Callable[[bool], None]:
        def switch(on: bool) -> None:
            for owner in owners:
                setattr(owner, name, on)
            grid.catch_up()
            view3d.invalidate()

        return switch

    def close_others(panel: str, on: bool) -> None:
        for other in PANELS:
            if on and other != panel:
                space.switch(other, False)

    def show_cameras(on: bool) -> None:
        space.cameras.setVisible(on)
        setting("landmarks", grid.showing)(on)
        space.session.select_landmark(None)
        close_others("cameras", on)

    def show_review(on: bool) -> None:
        space.review.setVisible(on)
        close_others("review", on)

    def show_postures(on: bool) -> None:
        space.postures.setVisible(on)
        space.session.take_tool(None)
        setting("ground", grid.showing)(on)
        close_others("postures", on)
        space.advice.show()

    def show_3d_alone(on: bool) -> None:
        grid.setVisible(not on)
        space.details.setVisible(not on)
        grid.resting = on
        setting("alone", view3d)(on)

    def reach(own: Reach, other: Reach, on: bool) -> None:
        if on:
            space.switch(f"reach_{other}", False)
        space.nudging.set_reach(own, on)

    def follow(on: bool) -> None:
        setting("follow", grid.showing, view3d)(on)
        if on:
            grid.frame_subject()

    def show_body(on: bool) -> None:
        space.dressing.set_generic(on)
        setting("body", grid.showing)(on)

    return {
        "shape_3d": setting("body", view3d),
        "shape_panes": show_body,
        "mesh": space.dressing.set_meshes,
        "hidden": space.dressing.set_hiding,
        "silhouettes": space.outlining.show,
        "watch": partial(setattr, space.body.previewing, "going_along"),
        "play": space.playback.set_playing,
        "follow": follow,
        "reach_pose": partial(reach, "pose", "3d"),
        "reach_3d": partial(reach, "3d", "pose"),
        "cameras": show_cameras,
        "review": show_review,
        "postures": show_postures,
        "alone": show_3d_alone,
        "loop": partial(setattr, space.playback, "looping"),
        "go_on": partial(setattr, space.guide, "going_on"),
        "strip": space.strip.setVisible,
        "trails": setting("trails", grid.showing, view3d),
        "onion": setting("onion", grid.showing),
        "kept": setting("kept", view3d),
        "box": space.session.set_boxing,
        "heat": space.proposing.show_heat,
        "heed": partial(setattr, space.proposing, "following"),
        "plots": space.plots.setVisible,
        **{name: setting(name, grid.showing) for name in ("magnifier", "labels", "errors")},
        **{name: setting(name, view3d) for name in ("through", "flesh", "before", "ellipsoids")},
    }


def _jump(session: Session, frames: Ints, way: int, kind: str, wrap: bool = False) -> None:
    ahead = frames[(frames - session.frame) * way > 0]
    ahead = frames if wrap and not len(ahead) else ahead
    if len(ahead):
        session.go_to(int(ahead[0 if way > 0 else -1]))
    else:
        session.said.emit(f"There is no {'further' if way > 0 else 'earlier'} {kind} frame.")
