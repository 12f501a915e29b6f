"""JSON, with its faults worded for the user."""

import json
import re
from typing import Any

from poseapp.base.errors import PoseappError
from poseapp.base.text import quoted


def parse_json(file: str, text: str, **hooks: Any) -> Any:
    """file: its name, for messages. hooks: those of `json.loads`."""
    try:
        return json.loads(text, **hooks)
    except json.JSONDecodeError as error:
        reason = re.sub(r"( starting)? at$", "", error.msg[0].lower() + error.msg[1:])
        found = quoted(text[error.pos : error.pos + 200].partition("\n")[0].strip())
        raise PoseappError(
            f"{file}, line {error.lineno}: not valid JSON ({reason}), "
            f"found {found} in column {error.colno}"
        ) from error
    except (RecursionError, ValueError) as error:
        raise PoseappError(f"{file}: a value is too long or too deeply nested") from error
