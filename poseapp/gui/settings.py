"""The user's settings file. It may be damaged, so nothing read from it is trusted."""

import json
from typing import Any

from PySide6.QtCore import QSettings


def settings() -> QSettings:
    return QSettings(QSettings.Format.IniFormat, QSettings.Scope.UserScope, "poseapp", "poseapp")


def read_table(key: str) -> dict[str, Any]:
    """Empty if it is missing or unreadable. The values are unchecked."""
    try:
        table = json.loads(str(settings().value(key)))
    except (ValueError, RecursionError):
        return {}
    return table if isinstance(table, dict) else {}


def write_table(key: str, table: dict[str, Any]) -> None:
    settings().setValue(key, json.dumps(table))
