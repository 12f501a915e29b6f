"""The one table of actions. Menus, the toolbar, shortcuts and the help sheet all come from it."""

from dataclasses import dataclass

from PySide6.QtCore import Qt
from PySide6.QtGui import QAction, QKeySequence
from PySide6.QtWidgets import QMainWindow, QMenu

from poseapp.gui import theme

Standard = QKeySequence.StandardKey


@dataclass(frozen=True)
class Entry:
    """checked: the first state of a switch; None for a command. repeats: while its key is held."""

    name: str
    text: str
    keys: tuple[str | QKeySequence.StandardKey, ...] = ()
    icon: str = ""
    tip: str = ""
    checked: bool | None = None
    repeats: bool = False


NUDGES = {"left": (-1, 0), "right": (1, 0), "up": (0, -1), "down": (0, 1)}
SUBJECT_KEYS = range(1, 10)

# None is a separator. A menu whose title has a slash lies inside another.
MENUS: dict[str, list[Entry | None]] = {
    "&File": [
        Entry("new", "New project…", (Standard.New,)),
        Entry("open", "Open…", (Standard.Open,)),
        Entry("demo", "Open the demo"),
        None,
        Entry("import", "Import…", ("Ctrl+I",), "import", "Read labels or a calibration"),
        Entry(
            "export", "Export…", ("Ctrl+E",), "export", "Write the 3D, the labels or the cameras"
        ),
        Entry("report", "Report", ("Ctrl+R",), "report", "Labels, errors and warnings by camera"),
        None,
        Entry("close", "Close project", (Standard.Close,)),
        Entry("quit", "Quit", ("Ctrl+Q",)),
    ],
    "&Edit": [
        Entry("undo", "Undo", (Standard.Undo,), "undo", repeats=True),
        Entry("redo", "Redo", (Standard.Redo, "Ctrl+Y"), "redo", repeats=True),
        None,
        Entry("accept", "Accept reprojection", ("A",), "accept", "Take the cross as a label"),
        Entry("accept_all", "Accept all in this frame", ("Shift+A",)),
        Entry("occluded", "Occluded or visible", ("O",)),
        Entry("remove", "Remove joint", ("Delete", "Backspace")),
        Entry("swap_joint", "Swap joint with its twin", ("Shift+S",)),
        None,
        Entry("copy", "Copy pose", (Standard.Copy,)),
        Entry("paste", "Paste pose", (Standard.Paste,)),
        Entry("repeat", "Repeat the previous pose", ("D",)),
        Entry("swap_pose", "Swap left and right", ("S",), "swap", "In the active pane"),
        Entry("remove_pose", "Remove pose", ("Shift+Delete", "Shift+Backspace")),
        Entry("cancel_drag", "Cancel the drag or the range", ("Esc",)),
        None,
    ],
    "&Edit/Nudge": [
        Entry(
            f"nudge_{way}{suffix}",
            f"{way.title()} by {by}",
            (f"{keys}+{way.title()}",),
            repeats=True,
        )
        for suffix, by, keys in (("", "a pixel", "Ctrl"), ("_fine", "a tenth", "Ctrl+Shift"))
        for way in NUDGES
    ],
    "&Go": [
        Entry("play", "Play", ("Space",), "play", checked=False),
        Entry("previous_frame", "Previous frame", ("Left",), "back", repeats=True),
        Entry("next_frame", "Next frame", ("Right",), "forward", repeats=True),
        Entry("back_ten", "Ten frames back", ("Shift+Left",), repeats=True),
        Entry("forward_ten", "Ten frames on", ("Shift+Right",), repeats=True),
        Entry("previous_labelled", "Previous labelled frame", ("Alt+Left",), repeats=True),
        Entry("next_labelled", "Next labelled frame", ("Alt+Right",), repeats=True),
        Entry("next_unfinished", "Next unfinished frame", ("N",)),
        Entry("first_frame", "First frame", ("Home",)),
        Entry("last_frame", "Last frame", ("End",)),
        None,
        Entry("next_joint", "Next joint", ("Tab", "."), repeats=True),
        Entry("previous_joint", "Previous joint", ("Shift+Tab", ","), repeats=True),
        Entry("next_camera", "Next pane", ("C",)),
        Entry("previous_camera", "Previous pane", ("Shift+C",)),
        None,
    ],
    "&Go/Subject": [Entry(f"subject_{n}", f"Subject {n}", (str(n),)) for n in SUBJECT_KEYS],
    "&View": [
        Entry("fit", "Whole pictures", ("0",), "fit"),
        Entry("frame_subject", "Zoom to the subject", ("Z",)),
        Entry("zoom_in", "Zoom in", ("+", "="), repeats=True),
        Entry("zoom_out", "Zoom out", ("-",), repeats=True),
        Entry("follow", "Follow", ("F",), "follow", "Move the views along with the subject", True),
        Entry("enlarge", "Enlarge the pane", ("E",), "enlarge"),
        Entry("rotate", "Rotate clockwise", ("R",), "rotate"),
        Entry("rotate_back", "Rotate anticlockwise", ("Shift+R",)),
        Entry("adjust", "Brightness and contrast…", ("B",), "tone"),
        Entry("magnifier", "Magnifier", ("M",), "magnifier", "A loupe beside the pointer", False),
        None,
        Entry("labels", "Show labels", ("H",), checked=True),
        Entry("errors", "Show errors", ("Shift+H",), checked=True),
        None,
        Entry(
            "through", "Look through camera", ("T",), "camera", "In 3D, as the active pane", False
        ),
        Entry("flesh", "Capsules", ("K",), "", "In 3D, a body rather than sticks", True),
        Entry("before", "Before", ("G",), "", "In 3D, also the pose before smoothing", False),
        Entry(
            "ellipsoids",
            "Uncertainty",
            ("U",),
            "",
            "In 3D, where each joint lies 95 times in 100",
            True,
        ),
        Entry(
            "plots", "Plots", ("P",), "", "Curves of the active joint, under the timeline", False
        ),
        Entry("reset_3d", "Reset 3D view", ("Shift+T",), "fit"),
    ],
    "&Project": [
        Entry("calibrate", "Find cameras…", (), "camera", "From the labels, by factorization"),
        Entry("flip", "Flip mirror image", tip="The 3D has left and right the wrong way round"),
        Entry("keep", "Keep mirror image", tip="The 3D has left and right the right way round"),
        None,
        Entry(
            "solve",
            "Smooth motion",
            ("Ctrl+Return",),
            "solve",
            "Fit a body to the take or the range, by spline bundle adjustment",
        ),
        Entry("solve_with", "Solve with options…"),
        Entry("findings", "Doubted labels"),
        Entry("flip_depth", "Flip the joint in depth", ("X",), tip="With one camera"),
        None,
        Entry("subject", "Name and height…"),
        Entry("body", "Bone lengths…"),
        Entry("add_subject", "Add subject…"),
        None,
        Entry("add_camera", "Add cameras…"),
        Entry("relink", "Relink the pane's video…"),
        Entry("offset", "Pane's name and start time…"),
    ],
    "&Help": [Entry("keys", "Keys and mouse", ("?", "F1"), "keys"), Entry("about", "About")],
}
TOOLBAR = (
    *("import", "calibrate", "solve", "export", "report", None, "undo", "redo", None),
    *("accept", "swap_pose", None, "follow", "magnifier", None, "keys"),
)
SHORT = {"through": "Camera", "reset_3d": "Reset"}  # On the buttons over the 3D view.
WITHOUT_PROJECT = ("new", "open", "demo", "quit", "keys", "about")
MOUSE = {
    "Click": "Place the active joint and move on; once it is placed, choose the label clicked",
    "Drag": "Move a label; with Shift, finely",
    "Alt+drag": "Move the whole pose",
    "Right click": "On a label, occluded or visible; elsewhere, place the joint as occluded",
    "Wheel": "Zoom at the pointer, in a pane, the timeline or 3D",
    "Right, middle or Ctrl+drag": "Pan",
    "Shift+drag on the timeline": "Choose a range",
    "In 3D": "Drag to orbit, click to pick a joint",
}


def shortcuts(entry: Entry) -> list[QKeySequence]:
    keys: list[QKeySequence] = []
    for key in entry.keys:
        found = [QKeySequence(key)] if isinstance(key, str) else QKeySequence.keyBindings(key)
        # The system also lists keys that few keyboards have, such as F14 and "New".
        usual = [each for each in found if isinstance(key, str) or "+" in each.toString()]
        keys += [each for each in usual if each not in keys]
    return keys


def key_names(entry: Entry) -> list[str]:
    return [key.toString(QKeySequence.SequenceFormat.NativeText) for key in shortcuts(entry)]


def install_actions(window: QMainWindow) -> dict[str, QAction]:
    """Make the actions, and the window's menus and toolbar."""
    actions: dict[str, QAction] = {}
    menus: dict[str, QMenu] = {}
    for title, entries in MENUS.items():
        outer, _, own = title.rpartition("/")
        menus[title] = menu = (menus[outer] if outer else window.menuBar()).addMenu(own)
        for entry in entries:
            if entry is None:
                menu.addSeparator()
            else:
                actions[entry.name] = _action(entry, window)
                menu.addAction(actions[entry.name])
    toolbar = window.addToolBar("Tools")
    toolbar.setObjectName("toolbar")
    toolbar.setMovable(False)
    toolbar.toggleViewAction().setVisible(False)
    toolbar.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
    for name in TOOLBAR:
        if name is None:
            toolbar.addSeparator()
        else:
            toolbar.addAction(actions[name])
    return actions


def _action(entry: Entry, window: QMainWindow) -> QAction:
    action = QAction(entry.text, window)
    action.setIconText(SHORT.get(entry.name, entry.text.rstrip("…")))
    action.setShortcuts(shortcuts(entry))
    action.setAutoRepeat(entry.repeats)
    action.setCheckable(entry.checked is not None)
    action.setChecked(bool(entry.checked))
    action.setToolTip(
        "".join([entry.tip or action.iconText(), *(f" ({k})" for k in key_names(entry)[:1])])
    )
    if entry.icon:
        action.setIcon(theme.icon(entry.icon))
        action.setIconVisibleInMenu(entry.checked is None)
    return action
