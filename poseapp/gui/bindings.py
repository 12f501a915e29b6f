"""What each action of the table does in an open project."""

from collections.abc import Callable
from functools import partial

import numpy as np

from poseapp.base.arrays import Ints
from poseapp.gui.actions import NUDGES, SUBJECT_KEYS
from poseapp.gui.dialogs.findings_list import FindingsList
from poseapp.gui.panes.gestures import ZOOM_PER_NOTCH
from poseapp.gui.session import Session
from poseapp.gui.workspace import Workspace


def commands_of(space: Workspace) -> dict[str, Callable[[], object]]:
    session, grid, labelling, commands = space.session, space.grid, space.labelling, space.commands

    def step(frames: int) -> None:
        session.go_to(session.frame + frames)

    def nudge(way: tuple[int, int], pixels: float) -> None:
        # Along the screen, however the pane is turned.
        viewport = grid.active.canvas.viewport
        labelling.nudge(viewport.shift_in_picture(np.multiply(way, pixels * viewport.zoom)))

    def zoom(factor: float) -> None:
        canvas = grid.active.canvas
        canvas.look(canvas.viewport.zoomed(factor, np.divide(canvas.viewport.size, 2)))

    def cancel() -> None:
        if session.held is None:
            session.select_range()
        grid.active.gestures.cancel()

    def turn(degrees: float) -> None:
        grid.active.canvas.turn_to(grid.active.canvas.viewport.angle + degrees)

    return {
        "import": commands.choose_imports,
        "export": commands.export,
        "report": commands.report,
        "undo": session.undo,
        "redo": session.redo,
        "accept": labelling.accept,
        "accept_all": labelling.accept_all,
        "occluded": labelling.toggle_occluded,
        "remove": labelling.remove,
        "swap_joint": labelling.swap_joint,
        "copy": labelling.copy,
        "paste": labelling.paste,
        "repeat": labelling.repeat_previous,
        "swap_pose": labelling.swap_pose,
        "remove_pose": labelling.remove_pose,
        "cancel_drag": cancel,
        **{f"nudge_{name}": partial(nudge, way, 1.0) for name, way in NUDGES.items()},
        **{f"nudge_{name}_fine": partial(nudge, way, 0.1) for name, way in NUDGES.items()},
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
        "reset_3d": space.view3d.reset,
        "calibrate": commands.calibrate,
        "flip": partial(commands.choose_mirror, "flip"),
        "keep": partial(commands.choose_mirror, "keep"),
        "solve": commands.smooth,
        "solve_with": commands.solve_with_options,
        "findings": lambda: FindingsList(space, session).show(),
        "flip_depth": commands.flip_depth,
        "body": commands.edit_body,
        "subject": lambda: commands.edit_subject(session.subject),
        "add_subject": lambda: commands.edit_subject(len(session.project.subjects)),
        "add_camera": commands.choose_cameras,
        "relink": lambda: commands.relink(session.camera),
        "offset": lambda: commands.edit_camera(session.camera),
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

    def follow(on: bool) -> None:
        setting("follow", grid.showing, view3d)(on)
        if on:
            grid.frame_subject()

    return {
        "play": space.playback.set_playing,
        "follow": follow,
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
