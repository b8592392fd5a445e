"""The best sequence in hindsight, by dynamic programming over every placement."""

import math
from collections.abc import Callable

import numpy as np

from cdnbench.toolkit import Floats, Ints
from cdnbench_builtin.common.compiling import kernel
from cdnbench_builtin.tracks.elastic.corridors.sample_path import Cache, SamplePath, cost_rate
from cdnbench_builtin.tracks.elastic.problem import Problem
from cdnbench_builtin.tracks.elastic.state_space import StateSpace, cheapest_within, log_size

_MOST_CELLS, _MOST_MATCHINGS = 30_000_000, 400_000


def optimum(
    problem: Problem, path: SamplePath, cache: Cache, go_on: Callable[[], bool]
) -> tuple[Ints, float] | None:
    """The best plan [T, K, S] and its objective; None if it is too large, or `go_on` says no."""
    periods, contents = len(path.duration), len(path.most)
    digits = log_size(path.most, problem.room) + math.log10(max(periods, path.most.size))
    if digits > math.log10(_MOST_CELLS / contents):
        return None
    placements = StateSpace(path.most, problem.room)
    holdings = [placements.of_content(k) for k in range(contents)]
    demands = [len(np.unique(cache.demand_key[k::contents])) for k in range(contents)]
    if np.dot(demands, [len(held) for held, _ in holdings]) > _MOST_MATCHINGS:
        return None

    prices = (problem.add_cost, problem.remove_cost)
    value, choice = np.zeros(len(placements)), np.empty(len(placements), np.int64)
    following = np.empty((periods, len(placements)), np.int32)
    for t in reversed(range(periods)):
        if not go_on():
            return None
        cheapest_within(value, placements.steps, problem.max_changes, prices, choice)
        following[t] = choice
        for k, (held, which) in enumerate(holdings):
            rates = _cost_rates(problem, path, cache, t * contents + k, held)
            value += path.duration[t] * rates[which]
    states = [value.argmin()]
    for t in range(periods - 1):
        states.append(following[t, states[-1]])
    return placements.counts[states].astype(np.int64), value.min() / path.duration.sum()


@kernel(allocates=True)
def _cost_rates(problem: Problem, path: SamplePath, cache: Cache, group: int, held: Ints) -> Floats:
    rates = np.empty(len(held))
    for i in range(len(held)):
        rates[i] = cost_rate(problem, path, cache, group, held[i])
    return rates
