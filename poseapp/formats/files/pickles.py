"""The plain values in a pickle, without running it.

Lists, tuples, dictionaries, text and numbers are built. Where the pickle would import or call
something, a `Call` only records that.
"""

import pickletools
import warnings
from dataclasses import dataclass
from typing import Any

MOST_STEPS = 20_000_000

_LITERALS = {
    *("INT", "BININT", "BININT1", "BININT2", "LONG", "LONG1", "FLOAT", "BINFLOAT", "NONE"),
    *("STRING", "BINSTRING", "SHORT_BINSTRING", "BINBYTES", "SHORT_BINBYTES"),
    *("UNICODE", "BINUNICODE", "SHORT_BINUNICODE"),
}
_TUPLES = {"EMPTY_TUPLE": 0, "TUPLE1": 1, "TUPLE2": 2, "TUPLE3": 3}


@dataclass(eq=False, repr=False)
class Call:
    """name: without its module. state: what the result would be filled with."""

    name: str
    arguments: Any = None
    state: Any = None


def unpickled(data: bytes) -> Any:
    """Raises ValueError if it is damaged. The value may hold itself, so never walk all of it."""
    machine = _Machine()
    try:
        with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
            for count, (code, argument, _) in enumerate(pickletools.genops(data)):
                if count > MOST_STEPS:
                    raise ValueError("a pickle in it is too long")
                machine.step(code.name, argument)
        return machine.stack.pop()
    except (LookupError, TypeError, AttributeError, OverflowError) as error:
        raise ValueError("a pickle in it is damaged") from error


class _Machine:
    def __init__(self) -> None:
        self.stack: list[Any] = []
        self._marks: list[int] = []
        self._memo: dict[int, Any] = {}

    def step(self, code: str, argument: Any) -> None:
        stack = self.stack
        match code:
            case "PROTO" | "FRAME" | "STOP":
                pass
            case "MARK":
                self._marks.append(len(stack))
            case "PUT" | "BINPUT" | "LONG_BINPUT" | "MEMOIZE":
                self._memo[len(self._memo) if argument is None else argument] = stack[-1]
            case "APPEND" | "APPENDS":
                items = self._taken(1 if code == "APPEND" else None)
                stack[-1].extend(items)
            case "SETITEM" | "SETITEMS":
                items = self._taken(2 if code == "SETITEM" else None)
                stack[-1].update(_paired(items))
            case "BUILD":
                state = stack.pop()
                stack[-1].state = state
            case _:
                stack.append(self._value(code, argument))

    def _value(self, code: str, argument: Any) -> Any:
        if code in _LITERALS:
            return argument
        if code in _TUPLES or code == "TUPLE":
            return tuple(self._taken(_TUPLES.get(code)))
        if code in ("LIST", "EMPTY_LIST"):
            return self._taken(None if code == "LIST" else 0)
        if code in ("DICT", "EMPTY_DICT"):
            return _paired(self._taken(None if code == "DICT" else 0))
        if code in ("GET", "BINGET", "LONG_BINGET"):
            return self._memo[argument]
        if code in ("NEWTRUE", "NEWFALSE"):
            return code == "NEWTRUE"
        return self._call(code, argument)

    def _call(self, code: str, argument: Any) -> Call:
        if code in ("GLOBAL", "STACK_GLOBAL"):
            return Call((argument or self._taken(2)[1]).rpartition(" ")[2])
        if code == "REDUCE":
            called, arguments = self._taken(2)
            return Call(called.name, arguments)
        raise ValueError(f"a pickle in it holds more than plain values: {code}")

    def _taken(self, count: int | None) -> list[Any]:
        """That many off the stack, or all since the last mark."""
        start = self._marks.pop() if count is None else len(self.stack) - count
        if start < 0:
            raise IndexError(start)
        items = self.stack[start:]
        del self.stack[start:]
        return items


def _paired(items: list[Any]) -> dict[Any, Any]:
    # Hashing a deeply nested tuple would overflow the interpreter's stack.
    if not all(isinstance(key, str | int) for key in items[::2]):
        raise TypeError("key")
    return dict(zip(items[::2], items[1::2], strict=True))
