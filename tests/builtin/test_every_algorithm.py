"""What must hold of every built-in algorithm, on every track."""

import numpy as np
import pytest

import cdnbench
from cdnbench.authoring.blindness import first_difference, other_future
from cdnbench.harness.record import exceeds
from cdnbench.plugin import adapters
from cdnbench.plugin.registry import load_plugins
from tests.strategies import random_instance
from tests.support import TRACKS, case

ALGORITHMS = load_plugins().all("algorithms")
DYNAMIC = [track for track in TRACKS if cdnbench.get_track(track).dynamic]


def run(instance, algorithm):
    """With so few iterations and so much time, the clock plays no part."""
    params = {param.name: 2 for param in algorithm.params if param.name == "iterations"}
    return cdnbench.solve(instance, algorithm.name, params, time_limit=600, in_process=True)


def test_every_built_in_plugin_loads():
    assert load_plugins().problems == []


def test_most_pairs_of_an_algorithm_and_a_track_can_run():
    assert sum(len(adapters.reach(a)) for a in ALGORITHMS) >= 0.6 * len(ALGORITHMS) * len(TRACKS)


@pytest.mark.parametrize("track", TRACKS)
def test_no_algorithm_beats_the_bound_of_exact_or_of_any_other(track):
    scored = 0
    for seed in range(100, 108):
        instance = random_instance(track, np.random.default_rng(seed))
        records = {a.name: run(instance, a) for a in ALGORITHMS}
        assert {r.status for r in records.values()} <= {"ok", "infeasible", "skipped"}, seed
        objectives = [r.objective for r in records.values() if r.status == "ok"]
        if objectives:
            assert records["exact"].bound is not None, seed
            bounds = {name: r.bound for name, r in records.items() if r.bound is not None}
            assert not {n: b for n, b in bounds.items() if exceeds(b, min(objectives))}, seed
        scored += len(objectives)
    assert scored >= 20


@pytest.mark.parametrize("track", DYNAMIC)
def test_no_online_placement_changes_up_to_the_period_from_which_demand_does(track):
    instance, played, reacted = case(f"{track}-0"), 0, 0
    for algorithm in (a for a in ALGORITHMS if adapters.reach(a).get(track)):
        if (usual := run(instance, algorithm)).status == "skipped":
            continue
        played += 1
        for period in {0, instance.num_periods // 2}:
            changed = run(other_future(instance, period), algorithm)
            differs = first_difference(usual.solution, changed.solution)
            assert differs is None or differs > period, algorithm.name
            reacted += differs is not None
    # Were the change too slight for any of them to notice, this test would show nothing.
    assert played >= 5 and reacted >= 2
