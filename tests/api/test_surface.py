"""The API is public for good, and covers the command line."""

import dataclasses
import inspect
import re
import subprocess
import sys
import typing
from pathlib import Path

import pytest

import poseapp
from poseapp.api import calling, functions
from poseapp.api import project as project_module
from poseapp.cli.arguments import COMMANDS, options_from, parse_arguments
from poseapp.cli.batch.options import BatchOptions
from poseapp.operations.catalogue import OPERATIONS, QUERIES
from poseapp.operations.dataset.options import DatasetOptions
from poseapp.operations.options import declared
from poseapp.operations.project.new import NewOptions
from poseapp.operations.project.restore import RestoreOptions
from poseapp.operations.proposing.install import InstallOptions

OPTIONS = {
    **{name: each.options for name, each in (OPERATIONS | QUERIES).items()},
    "new": NewOptions,
    "restore": RestoreOptions,
    "dataset": DatasetOptions,
    "batch": BatchOptions,
    "install-model": InstallOptions,
}
LONG_LISTS = ("format", "dictionary")
METHODS = {"import": "import_files"}
FUNCTIONS = {"dataset": "export_dataset", "batch": "run_batch", "install-model": "install_model"}


class Caught(Exception):
    pass


def function_of(command):
    if command in FUNCTIONS:
        return getattr(poseapp, FUNCTIONS[command])
    unopened = object.__new__(poseapp.Project)
    return getattr(unopened, METHODS.get(command, command.replace("-", "_")))


@pytest.fixture
def passed_on(monkeypatch):
    """Calls a command's function, and returns the values that it gives its options."""

    def catch(options, /, **values):
        raise Caught(options, values)

    for module in (functions, project_module):
        monkeypatch.setattr(module, "options_of", catch)

    def call(command, *arguments, **keywords):
        with pytest.raises(Caught) as caught:
            function_of(command)(*arguments, **keywords)
        assert caught.value.args[0] is OPTIONS[command]
        return caught.value.args[1]

    return call


def literals(hint):
    if typing.get_origin(hint) is typing.Literal:
        return set(typing.get_args(hint))
    return {value for each in typing.get_args(hint) for value in literals(each)}


@pytest.mark.parametrize("command", [each for each in COMMANDS if each != "demo"])
def test_every_option_of_every_command_has_its_parameter(command, passed_on):
    parameters = inspect.signature(function_of(command)).parameters
    by_keyword = {name: name for name, p in parameters.items() if p.kind is p.KEYWORD_ONLY}
    values = passed_on(command, *(n for n in parameters if n not in by_keyword), **by_keyword)
    options = declared(OPTIONS[command]) if OPTIONS[command] else []
    assert set(values) == {name for name, _, _ in options}
    for name, spec, default in options:
        parameter = parameters[values[name][0] if isinstance(values[name], tuple) else values[name]]
        assert parameter.name in (name, f"map_{name}", (spec.flag or "").replace("-", "_"))
        if default is dataclasses.MISSING or (spec.positional and spec.many):
            default = parameter.empty
        assert parameter.default == default, name
        if spec.choices and name not in LONG_LISTS:
            assert literals(parameter.annotation) == set(spec.choices), name


@pytest.mark.parametrize(
    ("line", "arguments", "keywords"),
    [
        (
            "new p --camera a=a=1.mp4 --camera b --size 64x48 --fps 25",
            ["p", {"a": Path("a=1.mp4"), "b": None}],
            {"size": (64, 48), "fps": 25},
        ),
        (
            "import p x y --map-joint a=b=head --map-joint tail= --map-camera 1=a --up -z",
            ["x", Path("y")],
            {"map_joints": {"a=b": "head", "tail": None}, "map_cameras": {"1": "a"}, "up": "-z"},
        ),
        ("solve p --frames 2-5 --without a,b", [], {"frames": range(2, 6), "without": ["a", "b"]}),
        ("resect p --without ab", [], {"without": "ab"}),
        ("world p --floor feet --shift -1,2,3", [], {"floor": "feet", "shift": (-1, 2, 3)}),
        (
            "world p --floor a,b,c --distance a,b=7.32 --reset",
            [],
            {"floor": ["a", "b", "c"], "distance": ("a", "b", 7.32), "reset": True},
        ),
        (
            "board p --square-size 2m --squares 4x5 --video a=v.mp4",
            [],
            {"square_size": 2, "squares": (4, 5), "videos": {"a": "v.mp4"}},
        ),
        ("landmark p n --click a,3,1.5,2", ["n"], {"clicks": [("a", 3, 1.5, 2)]}),
        (
            "body p --length a:b=0.4 --length b:c=auto --nearer a@3",
            [],
            {"lengths": [("a", "b", 0.4), ("b", "c", None)], "nearer": [("a", 3)]},
        ),
        ("skeleton p s --rename a=b", ["s"], {"rename": {"a": "b"}}),
        ("propose p --box a,1,2,3,4", [], {"boxes": [("a", 1, 2, 3, 4)]}),
        (
            "track p --ground 1,2,3,4,5,6,7,8 --sides 2x3 --mark 4,1,2,left --mark 9,1,2,right,90",
            [],
            {
                "ground": range(1, 9),
                "sides": (2, 3),
                "marks": [(4, 1, 2, "left"), (9, 1, 2, "right", 90)],
            },
        ),
        ("fix p 1 3 --keep", [1, 3], {"keep": True}),
        (
            "dataset o p q --test p --person p/s=Ann",
            ["o", iter(["p", "q"])],
            {"test": ["p"], "person": {"p/s": "Ann"}},
        ),
    ],
)
def test_python_values_mean_what_the_words_do(line, arguments, keywords, passed_on):
    command = line.split()[0]
    options = calling.options_of(OPTIONS[command], **passed_on(command, *arguments, **keywords))
    assert options == options_from(parse_arguments(line.split()))


def spelled(hint):
    """The same in every version of Python and NumPy."""
    origin, parts = typing.get_origin(hint), typing.get_args(hint)
    if isinstance(hint, list):
        return f"[{', '.join(map(spelled, hint))}]"
    if origin is None or origin is typing.Literal:
        words = " | ".join(map(repr, parts)) or getattr(hint, "__name__", repr(hint))
        return words.replace("NoneType", "None").replace("Ellipsis", "...")
    if origin.__name__ in ("ndarray", "NDArray"):
        return f"array[{re.findall(r'numpy[.](float64|bool|str)', repr(hint))[-1]}]"
    if origin.__name__ in ("Union", "UnionType"):
        return " | ".join(map(spelled, parts))
    return f"{origin.__name__}[{', '.join(map(spelled, parts))}]"


def described(name, thing):
    if isinstance(thing, property):
        yield f"{name}: {spelled(thing.fget.__annotations__['return'])}"
    elif isinstance(thing, type):
        yield f"class {name}" + " (an Exception)" * issubclass(thing, Exception)
        if dataclasses.is_dataclass(thing):
            yield from (f"{name}.{f.name}: {spelled(f.type)}" for f in dataclasses.fields(thing))
        elif not issubclass(thing, Exception):
            for member, hint in inspect.get_annotations(thing).items():
                yield f"{name}.{member}: {spelled(hint)}"
            for member in ["__init__", *(each for each in dir(thing) if each[0] != "_")]:
                yield from described(f"{name}.{member}", getattr(thing, member))
    elif callable(thing):
        signature = inspect.signature(thing)
        yield f"{name} -> {spelled(signature.return_annotation)}"
        for each in signature.parameters.values():
            if each.name != "self":
                star = "*" * (each.kind is each.VAR_POSITIONAL)
                hint = re.search("ArrayLike|_SupportsArray", repr(each.annotation)) and "ArrayLike"
                default = "" if each.default is each.empty else f" = {each.default!r}"
                keyword = " (keyword)" * (each.kind is each.KEYWORD_ONLY)
                yield f"    {star}{each.name}{keyword}: {hint or spelled(each.annotation)}{default}"
    else:
        yield f"{name}: {type(thing).__name__}"


def surface():
    return [line for name in poseapp.__all__ for line in described(name, getattr(poseapp, name))]


def test_the_public_names_and_signatures_are_those_promised():
    """Lines may be added to public.txt. Changing or removing one breaks users' programs."""
    assert surface() == Path(__file__).with_name("public.txt").read_text().splitlines()


def test_no_internal_class_shows_through():
    known = {"Any", "ArrayLike", "Callable", "Iterable", "Mapping", "Path", "PathLike", "Sequence"}
    known |= {"Exception", "False", "None", "Self", *poseapp.__all__}
    words = re.findall(r"\b[A-Z]\w+", re.sub("'.*?'", "", "\n".join(surface())))
    assert set(words) <= known


def test_only_what_a_command_takes_by_position_is_positional():
    for command, options in OPTIONS.items():
        parameters = inspect.signature(function_of(command)).parameters.values()
        positional = {each.name for each in parameters if each.kind is not each.KEYWORD_ONLY}
        expected = (
            {name for name, spec, _ in declared(options) if spec.positional} if options else set()
        )
        assert positional - {"path", "cameras"} == expected, command


def test_importing_is_instant_and_using_brings_no_qt():
    script = """
import sys, poseapp
assert not [name for name in sys.modules if name.startswith(("numpy", "poseapp."))]
assert "Project" in dir(poseapp) and not hasattr(poseapp, "Store")
from poseapp import *
assert not [name for name in sys.modules if name.startswith(("PySide", "vispy", "distributed"))]
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
