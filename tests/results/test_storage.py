import errno
import os
from datetime import date, datetime

import h5py
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import pymc_hdplpcm as hdp
from pymc_hdplpcm._compat import from_groups, to_groups
from tests.results.posteriors import blurred, build, build_groups, complete


@pytest.fixture
def saved(tmp_path):
    positions = np.random.default_rng(0).normal(size=(8, 2, 30, 2))
    build(complete(2, 30), positions=positions).save(tmp_path / "fit.nc")
    return tmp_path / "fit.nc"


@pytest.mark.parametrize(
    ("nodes", "times"),
    [
        (["<script>", "=1+1", "Zoë 李", "NaN"], pd.date_range("2020", periods=2)),
        ([1, "1", (2, "a"), 2.5], pd.date_range("2020", periods=2, tz="UTC")),
        (range(4), ["a", "b"]),
        (range(4), [datetime(1427, 5, 1), datetime(1434, 10, 6)]),
        (range(4), [datetime(1500, 1, 1), datetime(2500, 1, 1, 12)]),
    ],
)
def test_a_fit_comes_back_the_same(tmp_path, nodes, times):
    network = complete(2, 4, nodes=nodes, times=times)
    labels = blurred(np.array([[0, 0, 1, 1]] * 2), 8, 0.2).astype(np.int8)
    groups = build_groups(network, labels=labels, fixed=["blend"], options={"persistence": True})
    groups["posterior"].attrs = {"moves": "paper", "tune": 100, "seconds": 1.5}
    groups["sample_stats"] = xr.Dataset({"diverging": groups["posterior"]["intercept"] > 0})
    before = hdp.Communities(from_groups(groups))
    before.save(tmp_path / "fit.nc")
    after = hdp.load(tmp_path / "fit.nc")
    for name, group in to_groups(after.idata).items():
        xr.testing.assert_identical(group, groups[name])
    assert (after.network.nodes, after.network.times) == (list(nodes), list(times))
    pd.testing.assert_frame_equal(after.to_frame(), before.to_frame())
    assert after.forecast().equals(before.forecast())
    after.save(tmp_path / "fit.nc")
    assert os.listdir(tmp_path) == ["fit.nc"]


def test_draws_are_saved_exactly_without_padding_and_packed_if_they_can_be(tmp_path):
    dense = np.random.default_rng(0).normal(size=(702, 2, 101, 2))
    for positions, share in [(dense, 1.01), (dense.round(), 0.4)]:
        build(complete(2, 101), n_draws=702, positions=positions).save(tmp_path / "fit.nc")
        loaded = hdp.load(tmp_path / "fit.nc").idata.posterior["positions"]
        np.testing.assert_array_equal(loaded.values.ravel(), positions.ravel())
        with h5py.File(tmp_path / "fit.nc") as file:
            assert file["posterior/positions"].id.get_storage_size() < share * positions.nbytes


def test_what_netcdf_cannot_hold_does_not_stop_the_save(tmp_path):
    groups = build_groups(hdp.DynamicNetwork(np.zeros((1, 3, 3))))
    groups["posterior"].attrs = {"seed": 2**100, "threads": True, "executor": None}
    groups["sample_stats"] = xr.Dataset({"warning": ("draw", [None, object()])})
    with pytest.warns(hdp.Notice, match="warning"):
        hdp.Communities(from_groups(groups)).save(tmp_path / "fit.nc")
    attrs = hdp.load(tmp_path / "fit.nc").idata.posterior.attrs
    assert attrs == {"seed": str(2**100), "threads": 1, "executor": "null"}


def test_a_failed_save_leaves_the_earlier_file(saved, monkeypatch):
    def full(descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    earlier = saved.read_bytes()
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(OSError, match=r"No space.*Nothing was changed"):
        build(complete(1, 3)).save(saved)
    assert saved.read_bytes() == earlier
    assert os.listdir(saved.parent) == ["fit.nc"]


@pytest.mark.parametrize("share", [0, 0.5, 0.99])
def test_a_file_cut_short_is_refused(saved, share):
    saved.write_bytes(saved.read_bytes()[: int(share * saved.stat().st_size)])
    with pytest.raises(ValueError, match="damaged"):
        hdp.load(saved)


def test_a_wrong_bit_anywhere_is_noticed(saved):
    whole = saved.read_bytes()
    for place in range(0, len(whole) - 20, 997):
        saved.write_bytes(whole[:place] + bytes([whole[place] ^ 1]) + whole[place + 1 :])
        with pytest.raises(ValueError, match="damaged"):
            hdp.load(saved)


def test_an_edited_file_opens_and_its_draws_are_still_checked(saved):
    with h5py.File(saved, "r+") as file:
        file["posterior"].attrs["study"] = "pilot"
        start = file["posterior/positions"].id.get_chunk_info(0).byte_offset
    assert hdp.load(saved).idata.posterior.attrs["study"] == "pilot"
    content = bytearray(saved.read_bytes())
    content[start + 100] ^= 1
    saved.write_bytes(content)
    with pytest.raises(ValueError, match="damaged"):
        hdp.load(saved)


def test_a_newer_format_is_refused(saved):
    with h5py.File(saved, "r+") as file:
        file.attrs["format_version"] = 2
    with pytest.raises(ValueError, match=r"version 2.*upgrade"):
        hdp.load(saved)


def test_other_files_and_missing_folders_are_named(tmp_path):
    xr.Dataset({"rain": ("day", [1.0])}).to_netcdf(tmp_path / "rain.nc", engine="h5netcdf")
    with pytest.raises(ValueError, match="not a saved fit"):
        hdp.load(tmp_path / "rain.nc")
    with pytest.raises(FileNotFoundError):
        hdp.load(tmp_path / "none.nc")
    with pytest.raises(FileNotFoundError, match="create the folder"):
        build(complete(1, 3)).save(tmp_path / "new" / "fit.nc")


@pytest.mark.parametrize(
    "labels",
    [
        pd.date_range("2020-03-28", periods=3, tz="Europe/Paris"),
        [date(2020, 1, day) for day in (1, 2, 3)],
        pd.interval_range(0, 3),
        pd.interval_range(pd.Timestamp("2020"), periods=3, closed="left"),
        pd.period_range("2020", periods=3, freq="M"),
        pd.CategoricalIndex([3, 1, 2]),
        pd.DatetimeIndex(["2020-01-01T00:00:00.000000001", "2021", "2022"]),
    ],
)
@pytest.mark.parametrize("kind", [pd.Index, lambda labels: np.array(list(labels), dtype=object)])
def test_the_coordinates_of_a_users_variable_come_back(tmp_path, labels, kind):
    groups = build_groups(complete(2, 4))
    groups["constant_data"]["rain"] = xr.DataArray([1.0, 2.0, 3.0], {"wave": kind(labels)})
    hdp.Communities(from_groups(groups)).save(tmp_path / "fit.nc")
    rain = hdp.load(tmp_path / "fit.nc").idata["constant_data"]["rain"]
    assert list(map(repr, rain.indexes["wave"])) == list(map(repr, labels))
