"""Every format that was ever written opens, for good. `everything` says how to add one."""

import json
import shutil
import sqlite3
import typing
from contextlib import closing
from dataclasses import MISSING, fields, is_dataclass

import numpy as np
import pytest

from poseapp.__main__ import main
from poseapp.project import model
from poseapp.project.database import pragma, verify
from poseapp.project.schema import FORMAT_VERSION
from poseapp.project.store import save_copy
from tests.project.clicking import clicked, reopened, saved
from tests.project.everything import FIXTURES, TRUTH, members, values_of

each_format = pytest.mark.parametrize("version", range(1, FORMAT_VERSION + 1))


def fixture(version, folder):
    return shutil.copyfile(FIXTURES / f"format-{version}.pose", folder / "take.pose")


def written_values(version):
    """Noted by the code of its day, from the project in memory."""
    return json.loads((FIXTURES / f"format-{version}.json").read_text())


def layout(path):
    with closing(sqlite3.connect(path)) as database:
        columns = "SELECT m.name, c.name FROM sqlite_master m, pragma_table_info(m.name) c"
        queries = columns, "SELECT key FROM meta", "SELECT owner, name FROM arrays"
        return pragma(database, "user_version"), [set(database.execute(each)) for each in queries]


@each_format
def test_it_opens_with_every_value_and_is_not_touched(version, tmp_path):
    path = fixture(version, tmp_path)
    before, written = path.read_bytes(), written_values(version)
    project = reopened(path)
    found = values_of(project)
    assert {place: found.get(place, "lost") for place in written} == written
    np.testing.assert_allclose(project.motion.points[0, -len(TRUTH) :], TRUTH, atol=0.05)
    assert project.views[0].media == tmp_path / "videos" / "cam1.mp4"
    assert layout(path)[0] == version and path.read_bytes() == before


@each_format
def test_it_can_be_edited_and_keeps_the_rest(version, tmp_path):
    path = fixture(version, tmp_path)
    old = reopened(path)
    new = reopened(saved(path, 0))
    assert clicked(new) == [0, *clicked(old)] and new.motion_stale
    before, after = values_of(old), values_of(new)
    changed = {place for place in before if before[place] != after[place]}
    expected = ("labels.revision", "labels.tracks.0-0-0.0.", "motion_stale", "calibration_stale")
    assert all(place.startswith(expected) for place in changed)
    assert layout(path)[0] == FORMAT_VERSION
    verify(path)


@each_format
def test_commands_work_on_it(version, tmp_path, capsys):
    path = str(fixture(version, tmp_path))
    assert main(["export", path, str(tmp_path / "a.trc")]) == main(["report", path, "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["result"] == {"method": "spline", "stale": False}


@each_format
def test_it_names_no_folder_of_the_machine_that_made_it(version, tmp_path):
    with closing(sqlite3.connect(fixture(version, tmp_path))) as database:
        rows = database.execute("SELECT media, media_absolute FROM cameras")
        assert all(path.startswith("videos/") for row in rows for path in row)


def test_nothing_is_stored_that_the_latest_fixture_lacks(tmp_path):
    path = fixture(FORMAT_VERSION, tmp_path)
    save_copy(reopened(path), tmp_path / "anew.pose")
    assert layout(tmp_path / "anew.pose") == layout(path)
    assert values_of(reopened(tmp_path / "anew.pose")) == written_values(FORMAT_VERSION)


def test_the_latest_fixture_sets_every_field_of_every_part(tmp_path):
    def parts(hint):
        if is_dataclass(hint) or hasattr(hint, "_fields"):
            if hint.__module__ != "poseapp.body.skeleton":  # Its own file format has its tests.
                yield hint
                hints = typing.get_type_hints(hint)
                for name in defaults(hint):
                    yield from parts(hints[name])
        else:
            for each in typing.get_args(hint):
                yield from parts(each)

    def defaults(kind):
        if not is_dataclass(kind):
            return {name: kind._field_defaults.get(name, MISSING) for name in kind._fields}
        return {
            each.name: each.default if each.default_factory is MISSING else each.default_factory()
            for each in fields(kind)
            if each.init
        }

    def used(value):
        if (named := members(value)) is not None:
            for name, default in defaults(type(value)).items():
                if repr(named[name]) != repr(default):
                    yield type(value), name
            value = named
        if isinstance(value, typing.Mapping):
            value = (*value, *value.values())
        for each in value if isinstance(value, tuple) else ():
            yield from used(each)

    possible = {(kind, name) for kind in parts(model.Project) for name in defaults(kind)}
    assert len(possible) > 100
    assert possible - set(used(reopened(fixture(FORMAT_VERSION, tmp_path)))) == set()
