import itertools

import numpy as np
import pytest

import cdnbench
from cdnbench import Run
from cdnbench_builtin.common.construction.first_replicas import first_replicas
from cdnbench_builtin.common.placement import Problem
from cdnbench_builtin.common.threads import Threads
from cdnbench_builtin.tracks.latency.relax_and_pack.annealing import Core, Stage, metropolis
from cdnbench_builtin.tracks.latency.relax_and_pack.assignment import Nearest, locate_all
from cdnbench_builtin.tracks.latency.relax_and_pack.relaxation import Relaxation
from cdnbench_builtin.tracks.latency.relax_and_pack.repacking import repack, repack_all
from cdnbench_builtin.tracks.latency.relax_and_pack.storage_prices import Tariff
from cdnbench_builtin.tracks.latency.relax_and_pack.swaps import descend


def begun(seed, **shape):
    instance = cdnbench.generate("transit-stub", {"sites": 6, "clients": 15} | shape, seed=seed)
    problem = Problem.of(instance)
    layout, nearest = first_replicas(instance, problem), Nearest.blank(problem)
    locate_all(problem, layout, nearest)
    return instance, problem, layout, nearest


def endless():
    return Run(None, np.random.default_rng(0), {}, lambda: 1e9, None)


def subsets(count):
    return np.array(list(itertools.product([False, True], repeat=count)))


@pytest.mark.parametrize("seed", range(3))
def test_a_repacked_site_holds_the_best_that_it_can(seed):
    instance, problem, layout, nearest = begun(seed, contents=7, storage=0.4)
    for site in range(3):
        repack(problem, layout, nearest, site, np.arange(7))
        trials = np.repeat(layout.held.T[None], 2**7, axis=0)
        trials[:, site] = subsets(7)
        best = min(cdnbench.score(instance, trial).cost for trial in trials)
        assert nearest.travel.sum() == pytest.approx(best)
        assert cdnbench.score(instance, layout.solution()).cost == pytest.approx(best)


@pytest.mark.parametrize("threads", [1, 2])
def test_lists_of_likely_contents_change_no_repacking(threads):
    problem, layout, nearest = begun(0, contents=300, storage=0.3)[1:]
    _, plain, its_nearest = begun(0, contents=300, storage=0.3)[1:]
    price = np.full(6, 0.01 * nearest.travel.sum() / problem.size.sum())
    for _ in range(3):
        assert repack_all(problem, layout, nearest, price, Threads(threads), endless())
        for site in np.argsort(plain.room, kind="stable"):
            repack(problem, plain, its_nearest, int(site), np.arange(300), price[site])
        assert (layout.held == plain.held).all()


@pytest.mark.parametrize("seed", range(3))
def test_no_swap_improves_on_a_descent(seed):
    instance, problem, layout, nearest = begun(seed, sites=12, contents=1, max_replicas=4)
    free = Tariff(np.zeros(12), np.zeros(12), layout.room + 1e9)
    descend(problem, layout, nearest, free, np.arange(1), endless())
    held = layout.held.T
    assert held.sum() == 4
    for old, new in itertools.product(np.flatnonzero(held), np.flatnonzero(~held)):
        trial = held.copy()
        trial[[old, new]] = [[False], [True]]
        assert cdnbench.score(instance, trial).cost >= nearest.travel[0] * (1 - 1e-12)


def test_annealing_keeps_its_books_and_never_climbs_when_cold():
    instance, problem, layout, nearest = begun(0, contents=20, storage=0.3, max_replicas=3)
    core, rng = Core.of(problem, layout, np.arange(120)), np.random.default_rng(0)
    cold = Stage(0.0, np.zeros(6), np.full(6, 1e12))
    costs = [nearest.travel.sum()]
    for _ in range(100):
        metropolis(problem, layout, nearest, core, cold, 20, rng)
        costs.append(cdnbench.score(instance, layout.solution()).cost)
        assert nearest.travel.sum() == pytest.approx(costs[-1])
    assert np.diff(costs).max() <= 1e-9 * costs[0]
    assert costs[-1] < 0.9 * costs[0]
    assert layout.room == pytest.approx(problem.storage - problem.size @ layout.held)


def test_the_bound_holds_while_prices_swing():
    instance, problem, layout, nearest = begun(2, contents=30, origins=1, storage=0.1, zipf=1.5)
    optimum = cdnbench.solve(instance, "exact", in_process=True, time_limit=600).objective
    relaxation, bounds = Relaxation(problem, layout, nearest, endless(), Threads()), []
    for step in np.tile([8.0, 3.0, 1.0, *[0.2] * 20], 4):
        relaxation.reprice(step)
        relaxation.improve_guide()
        bounds += [relaxation.ascend(1.0) for _ in range(10)]
    assert 0.8 * optimum < max(bounds) <= optimum
