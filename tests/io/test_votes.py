"""Ties by agreement, and attributes that change."""

import warnings
from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pymc_hdplpcm as hdp
from pymc_hdplpcm.cli import main
from tests.results.posteriors import build

BY_VOTES = {"project": "member", "agreement": "vote"}
KEEP_ALL = {"max_majority": 1, "min_turnout": 0}
VOTES = """year,member,ballot,vote
2001,Ann,1,yes
2001,Bo,1,Yes
2001,Cy,1,no
2001,Di,1,absent
2001,Ann,2,no
2001,Bo,2,abstain
2001,Cy,2,
2001,Di,2,no
"""


def shares(network):
    dense, pairs = network.to_numpy(absent=-1), combinations(range(network.n_nodes), 2)
    return {(network.nodes[i], network.nodes[j]): dense[0, i, j] for i, j in pairs}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("text", "options"),
    [
        (VOTES, {}),
        (VOTES.replace(",", ";"), {}),
        (VOTES.replace("ballot", "rcid").replace("absent", "Not Voting"), {}),
        (VOTES.replace("ballot", "x").replace("absent", "2"), {"missing": 2}),
        (VOTES.replace("Yes", "1.0").replace("yes", "1").replace("no", "0"), {}),
        (VOTES.replace(",1,", ',"Taxes, part 1",').replace(",2,", ',"Roads, part 2",'), {}),
        ("\n".join(",".join(row.split(",")[::-1]) for row in VOTES.splitlines()), {}),
    ],
)
def test_a_tie_is_the_share_of_common_ballots_with_one_vote(write, text, options):
    expected = {("Ann", "Bo"): 0.5, ("Ann", "Cy"): 0, ("Ann", "Di"): 1}
    expected |= {("Bo", "Cy"): 0, ("Bo", "Di"): 0, ("Cy", "Di"): np.nan}
    network = hdp.read_network(write(text), **BY_VOTES, **options)
    assert shares(network) == pytest.approx(expected, nan_ok=True)


@given(st.lists(st.lists(st.sampled_from("yn "), min_size=4, max_size=4), min_size=1, max_size=5))
def test_shares_are_those_that_a_loop_counts(others):
    cast = {f"m{i}": row for i, row in enumerate([list("yyyn"), list("yn y"), *others])}
    rows = [(1, who, f"b{k}", vote) for who, row in cast.items() for k, vote in enumerate(row)]
    frame = pd.DataFrame(rows, columns=["time", "member", "ballot", "vote"])
    for (one, other), share in shares(hdp.read_network(frame, **BY_VOTES, **KEEP_ALL)).items():
        alike = [a == b for a, b in zip(cast[one], cast[other], strict=True) if " " not in (a, b)]
        assert share == pytest.approx(np.mean(alike) if alike else np.nan, nan_ok=True)


def test_lopsided_ballots_and_idle_members_are_left_out_and_counted():
    votes = np.where(np.arange(12)[:, None] < 6, "yes", "no").repeat(10, axis=1).astype(object)
    votes[:, :2], votes[11, 3:] = "yes", "absent"
    frame = pd.DataFrame(votes).rename_axis(index="member", columns="ballot").stack()
    frame = frame.rename("vote").reset_index().assign(year=2001)
    with pytest.warns(hdp.Notice, match=r"Left out 2 ballot.* in 1 case"):
        network = hdp.read_network(frame, **BY_VOTES)
    assert network.nodes == list(range(11)) and shares(network)[0, 6] == 0
    assert shares(hdp.read_network(frame, **BY_VOTES, **KEEP_ALL))[0, 6] == pytest.approx(0.2)


@pytest.mark.parametrize(
    ("text", "options", "notice"),
    [
        (VOTES, {"project": "member"}, "ignores 'vote'.*`agreement='vote'`"),
        (VOTES.replace("absent", "9"), BY_VOTES, "9 in .* is read as a vote"),
        (VOTES + "2001,Bo,2,no\n", BY_VOTES, "2 rows .* several values"),
    ],
)
def test_what_may_mislead_is_told(write, text, options, notice):
    with pytest.warns(hdp.Notice, match=notice):
        hdp.read_network(write(text), **options)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"agreement": "vote"}, "needs `project=`"),
        (BY_VOTES | {"agreement": "cast"}, "not a column"),
        (BY_VOTES | {"max_majority": 90}, "from 0 to 1"),
        (BY_VOTES | {"max_majority": 0.1}, "no contested ballot"),
    ],
)
def test_bad_options_name_their_cause(write, options, message):
    with pytest.raises(ValueError, match=message):
        hdp.read_network(write(VOTES), **options)


def test_the_command_takes_votes(write, capsys):
    assert main(["inspect", str(write(VOTES)), "--project", "member", "--agreement", "vote"]) == 0
    assert "agreement = vote" in capsys.readouterr().out


@pytest.mark.slow
@pytest.mark.parametrize("name", ["un_votes", "european_parliament", "brazil_chamber"])
def test_real_votes_give_the_shares_that_were_published_with_them(data_dir, name):
    home = data_dir / "labelled" / name
    with warnings.catch_warnings(action="ignore"):
        ours = hdp.read_network(home / "votes.csv.gz", **BY_VOTES).edges()
    theirs = hdp.read_network(home / "edges.csv.gz").edges()
    both = theirs.merge(ours, on=["time", "source", "target"])
    assert len(both) > 0.99 * len(theirs) and both["weight_y"].quantile(0.01) > 0.78


TIES = "time,source,target\n1,a,b\n1,b,c\n2,a,b\n2,b,c\n"
PARTIES = [["Red", "Red", "Blue"], ["Red", "Blue", "Blue"]]


@pytest.fixture(
    params=[
        "id,time,party\na,1,Red\nb,1,Red\nc,1,Blue\na,2,Red\nb,2,Blue\nc,2,Blue\n",
        "time,node,party\n2,b,Blue\n2,a,Red\n2,c,Blue\n1,c,Blue\n1,b,Red\n1,a,Red\n",
        "id,start,end,party\na,1,2,Red\nb,1,1,Red\nb,2,2,Blue\nc,1,2,Blue\n",
        "id,party_1,party_2\na,Red,Red\nb,Red,Blue\nc,Blue,Blue\n",
    ]
)
def network(write, request):
    return hdp.read_network(write(TIES), nodes=write(request.param, "nodes.csv"))


def test_an_attribute_keeps_its_value_in_each_snapshot(network, tmp_path):
    assert network.attribute("party").values.tolist() == PARTIES
    build(network).save(tmp_path / "fit.nc")
    fit = hdp.load(tmp_path / "fit.nc")
    assert fit.network.attribute("party").values.tolist() == PARTIES
    assert [graph.nodes["b"]["party"] for graph in fit.to_graphs()] == ["Red", "Blue"]
    with pytest.raises(ValueError, match=r"no attribute 'parti'.*party"):
        network.attribute("parti")


def test_a_covariate_follows_an_attribute_that_changes(network):
    fit = build(network, options={"covariates": {"allies": hdp.same("party")}})
    codes = fit.spec.covariates[0].values
    assert (codes[:, 0] == codes[:, 1]).tolist() == [True, False]


@pytest.mark.usefixtures("data_dir")
def test_footballs_conferences_are_one_attribute_and_keep_their_columns():
    network = hdp.datasets.load_football()
    assert network.attribute_names == ["conference"]
    of_1996 = network.attribute("conference").sel(time=1996).to_pandas()
    assert of_1996.dropna().tolist() == network.attributes["conference_1996"].dropna().tolist()
