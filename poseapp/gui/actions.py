"""The one table of actions. Menus, the toolbar, shortcuts and the help sheet all come from it."""

from dataclasses import dataclass

from PySide6.QtGui import QKeySequence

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
        Entry("save_copy", "Save a copy…", tip="The project itself is saved at every edit"),
        Entry("restore", "Restore a backup…"),
        None,
        Entry(
            "import", "Import…", ("Ctrl+I",), "import", "Read labels, a calibration or 3D points"
        ),
        Entry("import_folder", "Import a folder…", ("Ctrl+Shift+I",)),
        Entry(
            "export", "Export…", ("Ctrl+E",), "export", "Write the 3D, the labels or the cameras"
        ),
        Entry("dataset", "Export a dataset…", ("Ctrl+Shift+E",)),
        Entry("exported", "Open the folder of the exports"),
        Entry("merge", "Merge other copies…"),
        Entry("report", "Report", ("Ctrl+R",), "report", "Labels, errors and warnings by camera"),
        None,
        Entry("close", "Close project", (Standard.Close,)),
        Entry("quit", "Quit", ("Ctrl+Q",)),
    ],
    "&Edit": [
        Entry("undo", "Undo", (Standard.Undo,), "undo", repeats=True),
        Entry("redo", "Redo", (Standard.Redo, "Ctrl+Y"), "redo", repeats=True),
        None,
        Entry(
            "accept",
            "Accept proposal or reprojection",
            ("A",),
            "accept",
            "Take the diamond or the cross as yours",
        ),
        Entry("accept_all", "Accept all in this frame", ("Shift+A",)),
        Entry("put", "Place, to nudge it", ("I",), tip="The joint, the landmark or a box"),
        Entry("occluded", "Occluded or visible", ("O",)),
        Entry("remove", "Remove joint", ("Delete", "Backspace")),
        Entry("swap_joint", "Swap joint with its twin", ("Shift+S",)),
        None,
        Entry("copy", "Copy pose", (Standard.Copy,)),
        Entry("paste", "Paste pose", (Standard.Paste,)),
        Entry("repeat", "Repeat the previous pose", ("D",)),
        Entry("swap_pose", "Swap left and right", ("S",), "swap", "In the active pane"),
        Entry("remove_pose", "Remove pose", ("Shift+Delete", "Shift+Backspace")),
        Entry("cancel_drag", "Cancel the drag, tool or range", ("Esc",)),
        None,
    ],
    "&Edit/Nudge": [
        *(
            Entry(
                f"nudge_{way}{suffix}",
                f"{way.title()} by {by}",
                (f"{keys}+{way.title()}",),
                repeats=True,
            )
            for suffix, by, keys in (("", "a pixel", "Ctrl"), ("_fine", "a tenth", "Ctrl+Shift"))
            for way in NUDGES
        ),
        None,
        Entry("reach_pose", "Nudge the whole pose", ("Shift+W",), checked=False),
        Entry("reach_3d", "Nudge the joint in 3D", ("Shift+X",), checked=False),
    ],
    "&Edit/Range": [
        Entry("range_begin", "Begin the range here", ("[",)),
        Entry("range_end", "End the range here", ("]",)),
        None,
        Entry("swap_range", "Swap left and right in the pane", ("Alt+S",)),
        Entry("remove_range", "Remove the pane's labels", ("Alt+Delete",)),
        Entry("swap_subjects", "Swap with another subject…", ("Alt+X",)),
    ],
    "&Go": [
        Entry("play", "Play", ("Space",), "play", checked=False),
        Entry(
            "loop",
            "Loop",
            ("Shift+L",),
            "loop",
            "Play the range or the take again and again",
            False,
        ),
        Entry("slower", "Slower", ("<",)),
        Entry("faster", "Faster", (">",)),
        None,
        Entry("previous_frame", "Previous frame", ("Left",), "back", repeats=True),
        Entry("next_frame", "Next frame", ("Right",), "forward", repeats=True),
        Entry("back_ten", "Ten frames back", ("Shift+Left",), repeats=True),
        Entry("forward_ten", "Ten frames on", ("Shift+Right",), repeats=True),
        Entry("previous_labelled", "Previous labelled frame", ("Alt+Left",), repeats=True),
        Entry("next_labelled", "Next labelled frame", ("Alt+Right",), repeats=True),
        Entry("next_unfinished", "Next unfinished frame", ("N",)),
        Entry("first_frame", "First frame", ("Home",)),
        Entry("last_frame", "Last frame", ("End",)),
        Entry("type_frame", "Type a frame number", ("Ctrl+G",)),
        None,
        Entry("next_joint", "Next joint", ("Tab", "."), repeats=True),
        Entry("previous_joint", "Previous joint", ("Shift+Tab", ","), repeats=True),
        Entry("next_camera", "Next pane", ("C",)),
        Entry("previous_camera", "Previous pane", ("Shift+C",)),
        Entry("next_panel", "Keyboard to the next panel", ("F6",)),
        Entry("previous_panel", "To the previous panel", ("Shift+F6",)),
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
        Entry("onion", "Onion skin", ("Shift+O",), "", "The poses before and after", False),
        Entry("trails", "Trails", ("Shift+P",), "", "The active joint's path", False),
        None,
        Entry("strip", "Strip of crops", ("Shift+F",), "", "The active joint over time", False),
        Entry(
            "plots", "Plots", ("P",), "", "Curves of the active joint, under the timeline", False
        ),
        None,
    ],
    "&View/Theme": [
        Entry(f"theme_{name}", name.title(), checked=False) for name in ("system", "light", "dark")
    ],
    "&View/Timeline": [
        Entry("timeline_in", "Zoom in", ("Ctrl++", "Ctrl+="), repeats=True),
        Entry("timeline_out", "Zoom out", ("Ctrl+-",), repeats=True),
        Entry("timeline_whole", "Whole take", ("Ctrl+0",)),
    ],
    "&View/Pan": [
        Entry(f"pan_{way}", way.title(), (f"Ctrl+Alt+{way.title()}",), repeats=True)
        for way in NUDGES
    ],
    "&View/3D": [
        Entry("alone", "3D alone", ("Shift+E",), "", "Hide the panes, to play in real time", False),
        Entry("front", "From the front or back", ("Alt+1",)),
        Entry("side", "From the side", ("Alt+2",)),
        Entry("top", "From above", ("Alt+3",)),
        Entry(
            "through", "Look through camera", ("T",), "camera", "In 3D, as the active pane", False
        ),
        Entry("closer", "Closer", ("Alt++", "Alt+="), repeats=True),
        Entry("further", "Further away", ("Alt+-",), repeats=True),
        Entry("reset_3d", "Reset 3D view", ("Shift+T",), "fit"),
        None,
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
        Entry("kept", "Kept result", ("Shift+G",), "", "In 3D, the result kept to compare", True),
        None,
    ],
    "&View/3D/Orbit": [
        Entry(f"orbit_{way}", way.title(), (f"Alt+Shift+{way.title()}",), repeats=True)
        for way in NUDGES
    ],
    "&Project": [
        Entry(
            "cameras",
            "Cameras",
            ("Ctrl+K",),
            "camera",
            "Calibration, timing and the world's axes",
            False,
        ),
        Entry("recalibrate", "Recalibrate the odd camera", tip="From the others and the labels"),
        Entry("sync", "Find timing", tip="When each camera started, from the sound and the labels"),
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
        Entry(
            "library",
            "Motion library…",
            ("Ctrl+Shift+L",),
            tip="Recorded motions, which bridge gaps and give depth to one camera",
        ),
        Entry("findings", "Doubted labels"),
        Entry("flip_depth", "Flip the joint in depth", ("X",), tip="With one camera"),
        Entry("cancel_job", "Cancel the running job", ("Ctrl+.",)),
        None,
        Entry("subject", "Name and height…"),
        Entry("body", "Bone lengths…"),
        Entry("add_subject", "Add subject…"),
        Entry("skeleton", "Skeleton…"),
        None,
        Entry("add_camera", "Add cameras…"),
        Entry("relink", "Relink the pane's video…"),
        Entry("offset", "Pane's name and start time…"),
        Entry("remove_camera", "Remove the pane's camera…", tip="With its labels"),
    ],
    "P&ropose": [
        Entry(
            "propose",
            "Propose this frame or the range",
            ("Q",),
            "propose",
            "Find the pose in this frame or the range, by pictorial structures",
        ),
        Entry("propose_take", "Propose the whole take", ("Shift+Q",)),
        Entry("propose_with", "Propose with options…"),
        Entry(
            "carry",
            "Carry labels along",
            ("Shift+D",),
            tip="By optical flow, over the range or the take",
        ),
        Entry(
            "guess",
            "Guess the next frame",
            ("Shift+N",),
            tip="From the motion library, by scaled motion dynamics",
        ),
        None,
        Entry("box", "Box the subject", ("W",), tip="Say where to look", checked=False),
        Entry("heat", "Heat map", ("V",), tip="The evidence for the active joint", checked=False),
        Entry("heed", "Propose again after each click", checked=True),
        None,
        Entry("accept_range", "Accept in this frame or the range", ("Ctrl+A",)),
        Entry("clear_range", "Clear in this frame or the range", ("Ctrl+Delete",)),
        Entry("clear_take", "Clear in the whole take"),
        None,
        Entry("install", "Install the network…"),
    ],
    "&Body": [
        Entry(
            "fit_body",
            "Fit body",
            ("Ctrl+B",),
            "body",
            "Find the subject's shape from the videos, as superquadrics",
        ),
        Entry(
            "track",
            "Track",
            ("Ctrl+T",),
            "track",
            "Follow the body from labelled frames, over the range or the take",
        ),
        Entry(
            "postures",
            "3D from one camera",
            ("Ctrl+Shift+K",),
            tip="Step by step, for a walk or a golf swing, by key postures",
            checked=False,
        ),
        Entry("mark_posture", "Mark key postures", ("Shift+M",)),
        Entry("travel", "Path and speed", tip="Of the subject, over the ground"),
        None,
        Entry("lost", "Go to where the track was lost"),
        Entry("watch", "Panes go along with the preview", tip="Until you move on", checked=False),
        None,
        Entry("shape_3d", "Body in 3D", ("Shift+K",), "", "Once it is fitted or has a mesh", True),
        Entry("shape_panes", "Body over the video", ("Shift+B",), checked=False),
        Entry("hidden", "Mark hidden joints", tip="Behind the fitted body", checked=True),
        None,
        Entry("silhouettes", "Silhouettes", ("Shift+V",), checked=False),
        Entry("empty_room", "Pane's empty-room video…", tip="The same view, with nobody in it"),
        Entry("drop_empty_room", "Forget the pane's empty room"),
        None,
        Entry("attach_mesh", "Attach a mesh…", tip="An OBJ or glTF figure of your own"),
        Entry("remove_mesh", "Remove the mesh"),
        Entry("mesh", "Show the mesh as the body", tip="Rather than the fitted one", checked=True),
        None,
    ],
    "&Body/Advanced": [
        Entry("track_with", "Tracking method…"),
        Entry("fit_body_with", "Fit body with options…"),
        Entry("source", "Silhouettes' source…"),
    ],
    "Rev&iew": [
        Entry("review", "Review", ("Ctrl+L",), "review", "What looks wrong, worst first", False),
        None,
        Entry("next_click", "Next click", ("J",), "target", "Go where a label is worth most"),
        Entry("skip_click", "Cannot see it; ask for another", ("Shift+J",)),
        Entry("go_on", "Ask for the next after each click", checked=False),
        None,
        Entry("next_entry", "Next in the queue", ("Down",)),
        Entry("previous_entry", "Previous in the queue", ("Up",)),
        Entry("fix", "Fix it", ("Y",)),
        Entry("pass", "Keep it as it is", ("Shift+Y",)),
        None,
        Entry("approve", "Approve this frame or the range", ("Return", "Enter")),
        Entry("withdraw", "Withdraw the approval", ("Shift+Return", "Shift+Enter")),
        Entry("lock", "Lock or unlock", ("L",)),
        None,
        Entry("keep_result", "Keep this result to compare"),
        Entry("evaluate", "Evaluate against it, or a file…"),
        Entry("drop_result", "Forget the kept result"),
    ],
    "&Help": [
        Entry("keys", "Keys and mouse", ("?", "F1"), "keys"),
        Entry("shortcuts", "Change shortcuts…", ("Ctrl+,",)),
        Entry("about", "About"),
    ],
}
ENTRIES = {entry.name: entry for entries in MENUS.values() for entry in entries if entry}
TOOLBAR = (
    *("import", "cameras", "propose", "solve", "next_click", "review", "export", None),
    *("fit_body", "track", None),
)
MINOR_TOOLS = ("undo", "redo", None, "accept", "swap_pose", None, "follow", "magnifier", "keys")
TOOL_MENUS = {"propose": "P&ropose", "track": "&Body"}
# On buttons.
SHORT = {
    **{"through": "Camera", "reset_3d": "Reset", "propose": "Propose", "accept": "Accept"},
    **{"swap_pose": "Swap sides", "keys": "Keys"},
}
THEMES = ("theme_system", "theme_light", "theme_dark")
WITHOUT_PROJECT = (
    "new",
    "open",
    "demo",
    "quit",
    "keys",
    "shortcuts",
    "about",
    "cancel_job",
    *THEMES,
)
# Switches that end with the project. The others are remembered.
TRANSIENT = (
    *("play", "labels", "box", "heat", "through", "alone", "reach_pose", "reach_3d"),
    *("shape_panes", "silhouettes", "postures"),
)
MOUSE = {
    "Click": "Place the active joint and move on; once it is placed, choose the label clicked",
    "Drag": "Move a label; with Shift, finely",
    "Alt+drag": "Move the whole pose",
    "Right click": "On a label, occluded or visible; elsewhere, place the joint as occluded",
    "Wheel": "Zoom at the pointer, in a pane, the timeline or 3D",
    "Right, middle or Ctrl+drag": "Pan",
    "Shift+drag on the timeline": "Choose a range",
    "Ctrl+drag a track": "Shift that camera in time, by frames; with Shift, finely",
    "In 3D": "Drag to orbit, click to pick a joint, drag the picked one to move it",
}


def menu_words(title: str) -> str:
    return title.replace("&", "").replace("/", " > ")
