"""Defections and recurring patterns, in posteriors that are sure of their labels."""

import numpy as np
import pytest

from benchmarks.defections import network_of, simulate_defection
from tests.results.posteriors import build


def events_of(network, labels):
    fit = build(network, 2, labels=np.maximum(labels, 0))
    return fit.events(level="blocs").query("probability > 0.5")


def test_a_quarter_that_goes_over_is_told_with_its_members_and_date():
    n_found = 0
    for seed in range(10):
        network, labels, time, members = simulate_defection(seed)
        events = events_of(network, labels)
        assert set(events["event"]) <= {"defection"} and len(events) <= 1
        n_found += any(
            e.time == time and set(members) <= set(e.members) for e in events.itertuples()
        )
    assert n_found >= 8


@pytest.mark.parametrize("wandering", [0.02, 0.1])
def test_wandering_is_no_event(wandering):
    for seed in range(10):
        assert events_of(*simulate_defection(seed, share=0, wandering=wandering)[:2]).empty


def test_communities_by_day_and_by_night_are_one_pattern():
    nodes = np.arange(48)
    labels = np.array([nodes // 24, nodes // 12 + 2] * 6)
    (event,) = events_of(network_of(labels, 0.9, 0.01, 0), labels).itertuples()
    assert (event.event, event.size, list(event.dates)) == ("recurrence", 48, list(range(1, 12)))


def test_a_community_that_comes_back_once_is_told_event_by_event():
    nodes = np.arange(48)
    together, apart = nodes // 24, np.where(nodes < 12, 2, nodes // 24)
    labels = np.array([apart, together, together, apart, apart, together, together])
    events = events_of(network_of(labels, 0.9, 0.01, 0), labels)
    assert events[["time", "event"]].values.tolist() == [[1, "merge"], [3, "split"], [5, "merge"]]
