import pickle
from contextlib import suppress

import h5py
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from poseapp.base.errors import PoseappError
from poseapp.formats.files import data_frames
from poseapp.formats.files.pickles import Call, unpickled
from poseapp.formats.labels import deeplabcut, deeplabcut_h5
from poseapp.formats.registry import reader_for
from tests.labelled import damaged

PLAIN = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats(allow_nan=False) | st.text(),
    lambda inner: st.lists(inner) | st.tuples(inner, inner) | st.dictionaries(st.text(), inner),
    max_leaves=8,
)


def stored(folder, values=((1.0, 2.0),), levels=deeplabcut.LEVELS):
    rows = [("labeled-data", "v", f"img{n}.png") for n in range(len(values))]
    frame = data_frames.DataFrame(levels, [("s", "a", c) for c in "xy"], rows, np.array(values))
    data_frames.write(folder / "a.h5", "df_with_missing", frame)
    return folder / "a.h5"


@settings(max_examples=60)
@given(PLAIN, st.integers(0, 5), st.integers(0, 10**9))
def test_plain_pickles_come_back_and_damaged_ones_are_read_or_refused(value, protocol, seed):
    data = pickle.dumps(value, protocol)
    assert unpickled(data) == value
    with suppress(ValueError):
        unpickled(damaged(data, seed))


def test_a_call_in_a_pickle_is_not_made(tmp_path):
    class Toucher:
        def __reduce__(self):
            return open, (str(tmp_path / "touched"), "w")

    assert isinstance(unpickled(pickle.dumps(Toucher(), 0)), Call)
    with h5py.File(tmp_path / "a.h5", "w") as file:
        group = file.create_group("df_with_missing")
        group["table"] = np.zeros(1, [("index", "i8")])
        group.attrs["pandas_type"] = "frame_table"
        for name in ("values_cols", "non_index_axes", "info"):
            group.attrs[name] = np.bytes_(pickle.dumps(Toucher(), 0))
    with pytest.raises(PoseappError, match="not as DeepLabCut writes it"):
        deeplabcut_h5.read(tmp_path / "a.h5")
    assert not (tmp_path / "touched").exists()


def test_every_layout_that_pandas_writes(tmp_path, peer):
    script = """
        import json, sys, numpy as np, pandas as pd
        def columns(**levels):
            return pd.MultiIndex.from_product([["s"], *levels.values()], names=["scorer", *levels])
        one = columns(bodyparts=["nose", "é"], coords=["x", "y", "likelihood"])
        two = columns(individuals=["b", "a"], bodyparts=["nose", "é"], coords=["x", "y"])
        images = [("labeled-data", "v", f"img{n}.png") for n in (10, 2)]
        def frame(columns, rows):
            values = np.arange(2 * len(columns)).reshape(2, -1) / 16
            values[1, :2] = np.nan
            return pd.DataFrame(values, rows, columns)
        scalars = [np.float64(0.125), np.float32(0.625)]
        frames = {
            "numbered": frame(one, [10, 2]),
            "named": frame(two, ["\\\\".join(each) for each in images]),
            "blocks": frame(one, [10, 2]).astype({one[3]: "float32"}),
            "split": frame(two, pd.MultiIndex.from_tuples(images)),
            "objects": frame(two, [10, 2]).astype(object),
        }
        frames["objects"][two[2]] = pd.Series(scalars, [10, 2], dtype=object)
        written = []
        for name, each in frames.items():
            each.to_csv(f"{sys.argv[1]}/{name}.csv")
            for layout in ["fixed", "table"][: 1 if name in ("split", "objects") else 2]:
                each.to_hdf(f"{sys.argv[1]}/{name}.{layout}", key="tracks", format=layout)
                written.append(f"{name}.{layout}")
        print(json.dumps(written))
    """
    for path in (tmp_path / name for name in peer(script, tmp_path)):
        found, expected = reader_for(path).read(path), deeplabcut.read(path.with_suffix(".csv"))
        assert found.frames.tolist() == [10, 2] and found.images == expected.images
        for one, other in zip(found.individuals, expected.individuals, strict=True):
            assert (one.individual, one.joints) == (other.individual, ("nose", "é"))
            assert_array_equal(one.pixels, other.pixels)
            assert_array_equal(one.confidence, other.confidence)


def test_mistakes_are_named_by_their_row(tmp_path):
    with pytest.raises(PoseappError, match=r"a\.h5, row 2: a has x but no y"):
        deeplabcut_h5.read(stored(tmp_path, [[1, 2], [3, np.nan]]))
    with pytest.raises(PoseappError, match="row 1: expected a number for a y, found infinity"):
        deeplabcut_h5.read(stored(tmp_path, [[1, np.inf]]))
    with pytest.raises(PoseappError, match="not DeepLabCut's"):
        deeplabcut_h5.read(stored(tmp_path, levels=("a", "b", "c")))


def test_damaged_files_are_read_or_refused(tmp_path):
    data = (path := stored(tmp_path)).read_bytes()

    @settings(max_examples=60)
    @given(st.integers(0, len(data) - 1), st.integers(0, 255))
    def check(at, byte):
        path.write_bytes(data[:at] + bytes([byte]) + data[at + 1 :])
        with suppress(PoseappError):
            assert not np.isinf(deeplabcut_h5.read(path).individuals[0].pixels).any()

    check()


def test_deeplabcuts_own_samples(shared):
    folder = shared / "data" / "formats" / "deeplabcut"
    found = deeplabcut_h5.read(folder / "CollectedData_Pranav.h5")
    expected = deeplabcut.read(folder / "CollectedData_Pranav.csv")
    assert found.images == expected.images
    assert_allclose(found.individuals[0].pixels, expected.individuals[0].pixels, atol=1e-3)
    (path,) = folder.glob("m3v1*.h5")
    (mouse,) = deeplabcut_h5.read(path).individuals
    with h5py.File(path) as file:
        values = file["df_with_missing/table"]["values_block_0"].reshape(2330, 4, 3)
    assert mouse.joints == ("snout", "leftear", "rightear", "tailbase")
    assert_array_equal(np.dstack([mouse.pixels, mouse.confidence]), values)
