"""A plan [T, K, S] that follows the demand greedily, in whatever time there is."""

from typing import NamedTuple

import numpy as np

from cdnbench import Run
from cdnbench.toolkit import Floats, Ints
from cdnbench_builtin.common.compiling import kernel, subkernel
from cdnbench_builtin.tracks.elastic.corridors.sample_path import Cache, SamplePath, cost_rate
from cdnbench_builtin.tracks.elastic.problem import Problem

_SHARE, _STRETCHES, _FIRST_CHANGES = 0.75, 50, 100_000
# What a slow machine needs to evaluate a content, for each client and pair of sites.
_COSTING_SECONDS = 2e-9


class _Greedy(NamedTuple):
    """`gain` [K, 2, S] is what removing or adding a replica saves, if the demand lasts `horizon`.

    `stale` [K] grows with each period for which a content's gains are out of date.
    """

    replicas: Ints
    free: Ints
    gain: Floats
    stale: Floats
    horizon: float


def first_plan(problem: Problem, path: SamplePath, cache: Cache, run: Run) -> Ints:
    """Each stretch of periods gets as many evaluations of a content as its time pays for."""
    (contents, sites), periods = path.most.shape, len(path.duration)
    patience = (problem.add_cost + problem.remove_cost) / max(problem.replica_cost, 1e-100)
    horizon = float(min(path.duration.mean() + patience, path.duration.sum()))
    plan, gain = np.zeros((periods, contents, sites), np.int64), np.zeros((contents, 2, sites))
    greedy = _Greedy(plan[0].copy(), problem.room.copy(), gain, np.ones(contents), horizon)
    # The first call is slow, and must not count as the time of evaluations.
    _follow(problem, path, cache, greedy, plan, (0, 0), 0.0)
    began = run.seconds_left()
    guess, done = _COSTING_SECONDS * len(problem.distance) * sites**2, 1
    ends = np.unique(1 + (periods - 1) * np.arange(_STRETCHES + 1) ** 3 // _STRETCHES**3).tolist()
    for first, end in zip([0, *ends], ends, strict=False):
        left = run.seconds_left()
        affordable = (left - (1 - _SHARE) * began) * done / (guess + began - left)
        pace = affordable / (periods - first if first else min(periods, 10))
        # Early on there is time to make up for a pace that proves too high.
        pace *= 2 - first / periods if first else 1
        done += _follow(problem, path, cache, greedy, plan, (first, end), pace)
    return plan


@kernel
def _follow(
    problem: Problem,
    path: SamplePath,
    cache: Cache,
    greedy: _Greedy,
    plan: Ints,
    window: tuple[int, int],
    pace: float,
) -> int:
    """Fill a window of `plan` with `pace` evaluations a period. Returns how many it took."""
    (contents, sites), (first, end), done = greedy.replicas.shape, window, 0
    for t in range(first, end):
        for k in range(contents if t else 0):
            group = t * contents + k
            changed = cache.demand_key[group] != cache.demand_key[group - contents]
            greedy.stale[k] += changed + 0.1 * (greedy.stale[k] > 0)
        for _ in range(problem.max_changes if t else _FIRST_CHANGES):
            while done < pace * (t + 1 - first) and _evaluate(problem, path, cache, greedy, t):
                done += 1
            if not _change(greedy):
                break
        for k in range(contents):
            for s in range(sites):
                plan[t, k, s] = greedy.replicas[k, s]
    return done


@subkernel
def _evaluate(problem: Problem, path: SamplePath, cache: Cache, greedy: _Greedy, t: int) -> bool:
    """Bring the stalest content's gains up to date, if any is stale."""
    k = 0
    for other in range(len(greedy.stale)):
        if greedy.stale[other] > greedy.stale[k]:
            k = other
    if not greedy.stale[k]:
        return False
    group, held, greedy.stale[k] = t * len(greedy.stale) + k, greedy.replicas[k], 0.0
    now = cost_rate(problem, path, cache, group, held)
    for adds in range(2):
        for s in range(len(held)):
            greedy.gain[k, adds, s] = 0.0
            if (path.most[k, s] > held[s]) if adds else (held[s] > 0):
                held[s] += 2 * adds - 1
                saved = greedy.horizon * (now - cost_rate(problem, path, cache, group, held))
                held[s] -= 2 * adds - 1
                greedy.gain[k, adds, s] = saved - (problem.add_cost + problem.remove_cost) / 2
    return True


@subkernel
def _change(greedy: _Greedy) -> bool:
    """Make the change that gains most, if any gains."""
    (contents, sites), gain = greedy.replicas.shape, greedy.gain
    best, content, site, by = 0.0, 0, 0, 0
    for k in range(contents):
        for s in range(sites):
            if gain[k, 0, s] > best:
                best, content, site, by = gain[k, 0, s], k, s, -1
            if gain[k, 1, s] > best and greedy.free[s] > 0:
                best, content, site, by = gain[k, 1, s], k, s, 1
    if not by:
        return False
    greedy.replicas[content, site] += by
    greedy.free[site] -= by
    greedy.stale[content] = np.inf
    for s in range(sites):
        gain[content, 0, s], gain[content, 1, s] = 0.0, 0.0
    return True
