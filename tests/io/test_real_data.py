"""The real networks, against counts made with the standard library alone."""

import gzip
import re
import zipfile
from collections import defaultdict
from datetime import UTC, datetime

import numpy as np
import pytest

from pymc_hdplpcm import read_network
from tests.io.facts import ignore_notices, ties

pytestmark = ignore_notices


def text_of(path):
    if path.suffix == ".zip":
        with zipfile.ZipFile(path) as archive:
            return archive.read(archive.namelist()[0]).decode()
    return (
        gzip.decompress(path.read_bytes()) if path.suffix == ".gz" else path.read_bytes()
    ).decode()


def assert_counts(network, triples):
    pairs = defaultdict(set)
    for time, i, j in triples:
        pairs[time].add((i, j) if network.directed else frozenset((i, j)))
    snapshots = [pairs[time] for time in sorted(pairs)]
    assert np.bincount(network.ties.time).tolist() == list(map(len, snapshots))
    assert network.present.sum(axis=1).tolist() == [len(set().union(*each)) for each in snapshots]


@pytest.mark.parametrize(
    ("name", "n_days"),
    [
        ("workplace_2013/workplace_InVS_tij.dat.zip", 10),
        ("highschool_2012/highschool_2012.csv.gz", 7),
        ("primary_school/primaryschool.csv.gz", 2),
        ("gexf/ht2009_contact_list.dat.gz", 3),
    ],
)
def test_contacts_by_day(data_dir, name, n_days):
    network = read_network(data_dir / name, window="1D")
    rows = map(str.split, text_of(data_dir / name).splitlines())
    assert network.n_times == n_days
    assert_counts(network, ((int(t) // 86400, i, j) for t, i, j, *_ in rows))


def test_messages_by_month(data_dir):
    path = data_dir / "collegemsg/CollegeMsg.txt"
    rows = map(str.split, text_of(path).splitlines())
    triples = ((datetime.fromtimestamp(int(t), UTC).month, i, j) for i, j, t in rows)
    assert_counts(read_network(path, window="1M", directed=True), triples)


def test_the_folder_of_seasons(data_dir):
    files = (data_dir / "got").glob("*-edges.csv")
    rows = [line.split(",") for path in files for line in text_of(path).splitlines()[1:]]
    assert_counts(read_network(data_dir / "got"), ((t, i, j) for i, j, _, t in rows))


def test_the_senate(data_dir):
    triples = (
        (path.name, *pair)
        for path in (data_dir / "senate").iterdir()
        for pair in re.findall(r'source="(.*?)" target="(.*?)"', text_of(path))
    )
    assert_counts(read_network(data_dir / "senate"), triples)


@pytest.mark.parametrize("pattern", ["sampson/*.npy", "s50/*network*", "knecht/*-net-*"])
def test_matrices(data_dir, pattern):
    network = read_network(data_dir / pattern, directed=True, missing=9, absent=10)
    expected = np.stack([np.loadtxt(path) for path in sorted(data_dir.glob(pattern))])
    expected[expected == 9] = np.nan
    off_diagonal = ~np.eye(network.n_nodes, dtype=bool)
    is_there = network.present[:, :, None] & network.present[:, None] & off_diagonal
    np.testing.assert_array_equal(network.present, ~(expected == 10).all(axis=2))
    np.testing.assert_array_equal(network.to_numpy()[is_there], expected[is_there])


@pytest.mark.parametrize("directed", [False, True])
def test_s50_matrices_equal_its_pajek_files(data_dir, directed):
    matrices, pajek = (
        read_network(data_dir / "s50" / pattern, directed=directed)
        for pattern in ("*network*", "*.net")
    )
    assert matrices.nodes == pajek.nodes
    assert ties(matrices) == ties(pajek)


def test_the_conference_gexf_against_its_raw_list(data_dir):
    path = data_dir / "gexf/ht2009_15min.gexf.gz"
    network = read_network(path, window="1D")
    rows = map(str.split, text_of(data_dir / "gexf/ht2009_contact_list.dat.gz").splitlines())
    pairs = {frozenset(tie[1:3]) for tie in ties(network)}
    listed = re.findall(r'source="(\d+)" target="(\d+)"', text_of(path))
    assert pairs == set(map(frozenset, listed))
    # The published GEXF has no edge at all for 33 of the raw list's 2,196 pairs.
    raw = {frozenset(row[1:]) for row in rows}
    assert (len(pairs - raw), len(raw - pairs)) == (0, 33)
    days = {
        (day, i, j)
        for i, j, body in re.findall(r'source="(\d+)" target="(\d+)">(.*?)</edge>', text_of(path))
        for end, start in re.findall(r'<spell end="(\d+)" start="(\d+)"', body)
        for day in range(int(start) // 86400, int(end) // 86400 + 1)
    }
    assert len(days) == network.weights.size


def test_the_small_gephi_files(data_dir):
    network = read_network(data_dir / "gexf/dynamicedgeweight.gexf", directed=True)
    assert ties(network) == [(2004, "Hello", "Word", 1), (2005, "Hello", "Word", 2)]
    network = read_network(data_dir / "gexf/timezone.gexf", window="1D")
    assert [str(tie[0]) for tie in ties(network)] == ["2012-01-12 00:00:00"]
