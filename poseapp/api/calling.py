"""From a Python call to an operation's options and progress.

Values go through the parsers of the command line, so both fronts accept and refuse the same.
"""

import os
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import MISSING
from typing import Any, TypeAlias

from poseapp.base.errors import PoseappError
from poseapp.base.progress import Progress
from poseapp.cli.terminal import failure_text
from poseapp.operations.options import Spec, declared

PathLike: TypeAlias = str | os.PathLike[str]
Listener: TypeAlias = Callable[[float, str], object]


def options_of(options: type[Any] | None, /, **values: object) -> Any:
    """values: by the options' own names. None stands for the default."""
    if options is None:
        return None
    parsed: dict[str, Any] = {}
    for name, spec, default in declared(options):
        value = values.get(name)
        try:
            if value is not None and default is False:
                parsed[name] = _flag(value)
            elif value is not None and not spec.many:
                parsed[name] = _parsed(spec, value)
            elif value is not None and (items := _items(value)):
                parsed[name] = [_parsed(spec, item) for item in items]
            elif default is MISSING:
                raise ValueError("expected a value, found none")
        except (ValueError, TypeError) as error:
            raise PoseappError(f"{spec.label.lower()}: {error}") from error
    return options(**parsed)


@contextmanager
def reporting(listener: Listener | None) -> Iterator[Progress]:
    """Whatever the listener raises stops the work, on all its threads, and comes out as it is."""
    raised: list[BaseException] = []

    def listen(done: float, text: str) -> None:
        try:
            if listener is not None:
                listener(float(done), text)
        except BaseException as error:
            raised.append(error)
            progress.cancel()
        # Not the error itself, which an operation might take for one of its own.
        progress.silent().report(done)

    progress = Progress(listen)
    try:
        yield progress
    except BaseException as error:
        progress.cancel()
        if raised:
            raise raised[0] from None
        if isinstance(error, OSError):
            raise PoseappError(failure_text(error)) from error
        raise


def _flag(value: object) -> bool:
    if value not in (True, False):
        raise ValueError(f"expected True or False, found {value!r}")
    return bool(value)


def _items(value: object) -> list[Any]:
    if isinstance(value, Mapping):
        return list(value.items())
    return list(value) if _is_several(value) and isinstance(value, Iterable) else [value]


def _is_several(value: object) -> bool:
    return isinstance(value, Iterable) and not isinstance(value, str | bytes)


def _parsed(spec: Spec, value: object) -> Any:
    text = _text(spec.metavar or "", value)
    if spec.choices is None:
        return spec.parse(text)
    if text.lower() not in spec.choices:
        raise ValueError(f"expected one of {', '.join(spec.choices)}, found {value!r}")
    return text.lower()


# How the command line writes a value of several parts, by its metavar.
_FORMS = {
    "WxH": "{}x{}",
    "AxB": "{}x{}",
    "COLUMNSxROWS": "{}x{}",
    "X,Y,Z": "{},{},{}",
    "A,B=METRES": "{},{}={}",
    "CAMERA,FRAME,X,Y": "{},{},{},{}",
    "CAMERA,LEFT,TOP,RIGHT,BOTTOM": "{},{},{},{},{}",
    "JOINT:JOINT=LENGTH": "{}:{}={}",
    "JOINT@FRAME": "{}@{}",
}
_LISTS = ("NAME,...", "feet|A,B,C", "X,Y,X,Y,X,Y,X,Y", "FRAME,X,Y,POSTURE[,FACING]")


def _text(metavar: str, value: Any) -> str:
    if metavar == "FIRST-LAST":
        if not (isinstance(value, range) and value.step == 1 and 0 <= value.start < value.stop):
            raise ValueError(f"expected a range such as range(10, 51), found {value!r}")
        return f"{value.start}-{value.stop - 1}"
    if not _is_several(value):
        return f"{float(value):f}m" if metavar == "LENGTH" else _word(value)
    parts = list(value)
    if metavar in _LISTS:
        return ",".join(map(_word, parts))
    if metavar in _FORMS and len(parts) == _FORMS[metavar].count("{}"):
        return _FORMS[metavar].format(*("auto" if p is None else _word(p) for p in parts))
    if metavar not in _FORMS and "=" in metavar and len(parts) == 2:
        return _pair(metavar, _word(parts[0]), parts[1])
    raise ValueError(f"expected {metavar or 'one value'}, found {value!r}")


def _pair(metavar: str, name: str, value: object) -> str:
    if metavar == "THEIRS=OURS":
        return f"{name}={'' if value is None else _word(value)}"
    if "=" in name:
        raise ValueError(f"expected a name without =, found {name!r}")
    return name if value is None else f"{name}={_word(value)}"


def _word(value: object) -> str:
    return os.fsdecode(value) if isinstance(value, os.PathLike) else str(value)
