import threading
from http.server import BaseHTTPRequestHandler, HTTPServer
from itertools import combinations

import numpy as np
import pandas as pd
import pytest

from pymc_hdplpcm import datasets


@pytest.fixture
def server(monkeypatch, tmp_path):
    """Downloads go to a server on loopback, which has the files put in the dict."""
    files = {}

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            content = files.get(self.path.rpartition("/")[2])
            self.send_response(404 if content is None else 200)
            self.end_headers()
            self.wfile.write(content or b"")

    with HTTPServer(("127.0.0.1", 0), Handler) as listener:
        threading.Thread(target=listener.serve_forever, args=(0.01,), daemon=True).start()
        monkeypatch.setenv("HDPLPCM_MIRROR", f"http://127.0.0.1:{listener.server_port}")
        monkeypatch.setenv("HDPLPCM_CACHE", str(tmp_path / "cache"))
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        yield files
        listener.shutdown()


@pytest.mark.parametrize(
    ("load", "n_nodes", "edges"),
    [
        (datasets.load_sampson, 18, [41, 42, 41]),
        (datasets.load_game_of_thrones, 165, [170, 147, 150, 157]),
    ],
)
def test_the_networks_of_the_paper(data_dir, server, load, n_nodes, edges):
    network = load()
    assert network.present.shape == (len(edges), n_nodes)
    assert network.present.all()
    assert np.bincount(network.ties.time).tolist() == edges


@pytest.mark.parametrize(
    ("load", "shape", "column", "n_labels"),
    [
        (datasets.load_sampson, (3, 18), "faction", 3),
        (datasets.load_workplace, (10, 92), "department", 5),
        (datasets.load_high_school, (7, 180), "class", 5),
        (datasets.load_primary_school, (2, 242), "class", 11),
        (datasets.load_football, (15, 120), "conference_1999", 12),  # with the independents' NaN
    ],
)
def test_known_labels_and_credit(data_dir, server, load, shape, column, n_labels):
    network = load()
    assert network.present.shape == shape
    assert network.attributes[column].nunique(dropna=False) == n_labels
    assert network.attributes.attrs["licence"] in load.__doc__
    assert network.attributes.attrs["credit"] in load.__doc__


def test_a_download_is_kept(data_dir, server, monkeypatch):
    server.update({path.name: path.read_bytes() for path in (data_dir / "sampson").iterdir()})
    monkeypatch.delenv("HDPLPCM_DATA")
    assert datasets.load_sampson().weights.size == 124
    server.clear()
    assert datasets.load_sampson(directed=True).directed


@pytest.mark.parametrize(("content", "problem"), [(b"changed", "SHA256"), (None, "404")])
def test_a_failed_download_says_what_to_do(server, monkeypatch, tmp_path, content, problem):
    server["sampson_names.txt"] = content
    monkeypatch.delenv("HDPLPCM_DATA", raising=False)
    with pytest.raises(OSError, match=f"(?s){problem}.*HDPLPCM_DATA"):
        datasets.load_sampson()
    assert not list(tmp_path.rglob("*.txt"))


def test_football_is_cut_into_seasons_of_regular_teams(server, monkeypatch, tmp_path):
    conferences = dict.fromkeys("ABCD", "East") | dict.fromkeys("EFG", "West")
    conferences |= {"H": "FBS Independents", "Guest": ""}
    league = list(combinations("ABCDEFGH", 2))
    games = [(day, *pair) for day in ("1987-10-01", "1988-10-01") for pair in league]
    games += [("1988-09-01", "A", "Guest"), ("1989-01-02", "B", "A")]
    games += [("1989-10-01", *pair) for pair in league]
    rows = [
        (pd.Timestamp(d).timestamp(), i, j, conferences[i], conferences[j]) for d, i, j in games
    ]
    table = pd.DataFrame(rows, columns=["timestamp", "Team1", "Team2", "Conf1", "Conf2"])
    server["all_cfb_games_1924_2024.csv"] = table.to_csv(index=False).encode()
    monkeypatch.setenv("HDPLPCM_DATA", str(tmp_path))
    with pytest.raises(OSError, match="SHA256"):
        datasets.load_football()

    (tmp_path / "football").mkdir()
    table.to_csv(tmp_path / "football" / "all_cfb_games_1924_2024.csv", index=False)
    network = datasets.load_football()
    assert network.times == [1988, 1989] and network.nodes == list("ABCDEFGH")
    assert np.bincount(network.ties.time).tolist() == [28, 28]
    assert network.to_numpy()[:, 0, 1].tolist() == [2, 1]  # the bowl game counts in 1988
    known = network.attributes["conference_1988"].fillna("none")
    assert known.tolist() == ["East"] * 4 + ["West"] * 3 + ["none"]


def test_alliances_keep_the_core_of_each_window(write):
    rows = [(*pair, year) for pair in combinations("ABCD", 2) for year in (1949, 1951, 1954)]
    rows += [(*pair, 1979) for pair in combinations("BCDE", 2)]
    rows += [("A", "F", 1951), ("B", "F", 1951), ("A", "G", 1980)]
    text = "ccode1,ccode2,state_name1,state_name2,year\n"
    network = datasets.load_alliances(
        write(text + "".join(f"1,2,{i},{j},{t}\n" for i, j, t in rows))
    )
    assert network.nodes == list("ABCDE")
    assert network.times == list(range(1950, 1980, 5))
    assert np.bincount(network.ties.time).tolist() == [6, 0, 0, 0, 0, 6]
    assert network.is_binary
    assert network.present.all()


def test_the_uns_votes_are_joined_to_their_dates_and_cut_into_five_years(
    server, monkeypatch, tmp_path
):
    rdata = pytest.importorskip("rdata")
    days = (pd.to_datetime(["1969-12-31", "1989-12-15", "1990-01-01"]) - pd.Timestamp(0)).days
    tables = {
        "un_roll_calls": {"rcid": [1, 2, 3], "date": days.to_numpy(float)},
        "un_votes": {
            "rcid": [1.0, 2.0, 3.0],
            "country": pd.Series(["Cuba"] * 3, dtype=object),
            "vote": pd.Categorical(["yes", "no", "abstain"]),
        },
    }
    for name, columns in tables.items():
        rdata.write_rda(tmp_path / name, {name: pd.DataFrame(columns)})
        server[f"{name}.rda"] = (tmp_path / name).read_bytes()
    monkeypatch.delenv("HDPLPCM_DATA", raising=False)
    expected = [[1985, "Cuba", 2, "no"], [1990, "Cuba", 3, "abstain"]]
    assert datasets.un_votes_table().values.tolist() == expected
