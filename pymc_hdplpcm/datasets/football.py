"""College football's games and conferences, cut from a file of a hundred seasons.

Its repository, JacobH140/century-of-college-football, asks for this citation: Jacob Hume and Laura
Balzano (2024), "A Spectral Framework for Tracking Communities in Evolving Networks", Proceedings of
the Third Learning on Graphs Conference.
"""

from pathlib import Path

import pandas as pd

from pymc_hdplpcm.datasets.files import at_hand, fetch

_SEASONS = range(1988, 2003)
_FIRST_MONTH = 6  # January's bowl games close the season before
_FEWEST_GAMES = 7  # fewer, and the team is a guest from a lower division


def football_tables() -> tuple[pd.DataFrame, pd.DataFrame]:
    """The games (season, source, target) and the members (season, team, conference)."""
    games, members = (at_hand("football", f"{name}.csv") for name in ("games", "members"))
    if games and members:
        return pd.read_csv(games), pd.read_csv(members)
    return _cut(fetch("football", "all_cfb_games_1924_2024.csv"))


def _cut(path: Path) -> tuple[pd.DataFrame, pd.DataFrame]:
    games = pd.read_csv(path)
    dates = pd.to_datetime(games["timestamp"], unit="s").dt
    games = games.assign(season=dates.year - (dates.month < _FIRST_MONTH))
    games = games[games["season"].isin(_SEASONS)]
    sides = pd.concat(
        games[["season", f"Team{side}", f"Conf{side}"]].set_axis(
            ["season", "team", "conference"], axis=1
        )
        for side in (1, 2)
    )
    is_regular = sides.groupby(["season", "team"])["team"].transform("size") >= _FEWEST_GAMES
    games = games[is_regular.groupby(level=0).all()]
    members = sides[is_regular].dropna().drop_duplicates(["season", "team"])
    return (
        games[["season", "Team1", "Team2"]].set_axis(["season", "source", "target"], axis=1),
        members[~members["conference"].str.contains("Independent")],
    )
