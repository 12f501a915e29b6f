"""Messages name commands and flags. In the window, those are menus and fields."""

import re
from functools import cache

from poseapp.operations.catalogue import OPERATIONS
from poseapp.operations.dataset.options import DatasetOptions
from poseapp.operations.options import declared

COMMANDS = {
    "install-model": "Propose > Install the network",
    "propose": "Propose",
    "solve": "Smooth motion",
    "calibrate": "Cameras > Find cameras",
    "world": "Cameras > World",
    "camera --media": "Project > Relink the pane's video",
}
COMMAND = re.compile(rf"(run )?`?poseapp ({'|'.join(COMMANDS)})\b`?")


@cache
def _labels() -> dict[str, str]:
    kinds: list[type] = [
        DatasetOptions,
        *(operation.options for operation in reversed(OPERATIONS.values())),
    ]
    specs = ((name, spec) for kind in kinds for name, spec, _ in declared(kind))
    return {(spec.flag or name).replace("_", "-"): spec.label for name, spec in specs}


def in_the_window(text: str) -> str:
    def label(found: re.Match[str]) -> str:
        return f"“{_labels()[found[1]]}”" if found[1] in _labels() else found[0]

    def menu(found: re.Match[str]) -> str:
        return f"{'choose ' if found[1] else ''}“{COMMANDS[found[2]]}”"

    text = COMMAND.sub(menu, text)
    return re.sub(r"(?<![^\s(])--([a-z]+(?:-[a-z]+)*)(?![\w=]|\.\w)(?: THEIRS=OURS)?", label, text)
