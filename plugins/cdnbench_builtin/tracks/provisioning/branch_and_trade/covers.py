"""Cuts which say that a content needs whole replicas to meet its distance target.

The relaxation can meet a target with parts of replicas. But take any holders that miss it by some
travel. Further holders save no more together than each would alone, so their single savings must
add up to that travel (Wolsey's inequalities for submodular covering). Since replicas are whole,
mixed-integer rounding makes this stronger.
"""

import math
from typing import NamedTuple

import numpy as np

from cdnbench.toolkit import Floats, Ints
from cdnbench_builtin.common.compiling import FAST_SUMS, kernel, subkernel
from cdnbench_builtin.tracks.provisioning.problem import Problem, columns

# An inequality is multiplied by each of these before it is rounded.
_FACTORS = (0.999, 1.05, 1.25, 1.5, 2.1, 2.4, 3.2, 4.2)
_LEAST_SHARE, _LEAST_SHORTFALL, _TRIES = 0.02, 0.02, 3
# In shares of the longest distance: more than the referee's tolerance on a target.
_TOLERANCE = 1e-5


class Covers(NamedTuple):
    """In every solution, `credit[n]` [S] adds up to 1 or more over the holders of `content[n]`."""

    content: Ints
    credit: Floats


def broken_covers(problem: Problem, held: Floats, rng: np.random.Generator) -> Covers:
    """At most one cover for each content, which the parts of replicas `held` [K, S] break."""
    credit, least = np.zeros(held.shape), np.full(len(held), 1 - _LEAST_SHORTFALL)
    for _ in range(_TRIES):
        order = np.argsort(-held * rng.uniform(0.3, 1, held.shape) - (held > 0.9), axis=1)
        _separate(problem, held, order, float(problem.distance.max()), credit, least)
    content = np.flatnonzero(least < 1 - _LEAST_SHORTFALL)
    return Covers(content, credit[content])


@kernel(allocates=True, fastmath=FAST_SUMS)
def _separate(
    problem: Problem, held: Floats, order: Ints, longest: float, credit: Floats, least: Floats
) -> None:
    """Grant each content its sites in `order`, except those with which it would meet its target.

    Of the covers on the way, keep in `credit` the one in which `held` earns the `least`.
    """
    sites = held.shape[1]
    saving = np.empty(sites)
    for k in range(len(held)):
        if problem.target[k] == np.inf:
            continue
        price, distance = columns(problem, k)
        amount = problem.amount[problem.start[k] : problem.start[k + 1]]
        nearest, excess = np.empty(len(amount)), 0.0
        for i in range(len(amount)):
            nearest[i] = longest
            excess += amount[i] * (longest * (1 - _TOLERANCE) - problem.target[k])
        for granted in order[k]:
            if held[k, granted] < _LEAST_SHARE or excess <= 0:
                break
            saved = _saving(amount, price, distance, nearest, granted)
            if saved >= excess * (1 - 1e-6):
                continue
            excess -= saved
            for i in range(len(amount)):
                if price[granted, i] < np.inf:
                    nearest[i] = min(nearest[i], distance[granted, i])
            for s in range(sites):
                saving[s] = _saving(amount, price, distance, nearest, s) / excess
            for factor in _FACTORS:
                earned = 0.0
                for s in range(sites):
                    earned += held[k, s] * _rounded(saving[s], factor) if held[k, s] > 1e-4 else 0.0
                if earned < least[k]:
                    least[k] = earned
                    for s in range(sites):
                        credit[k, s] = _rounded(saving[s], factor)


@subkernel(fastmath=FAST_SUMS)
def _saving(amount: Floats, price: Floats, distance: Floats, nearest: Floats, site: int) -> float:
    saved = 0.0
    for i in range(len(amount)):
        nearer = nearest[i] - distance[site, i]
        saved += amount[i] * (nearer if (nearer > 0) & (price[site, i] < np.inf) else 0.0)
    return saved


@subkernel(fastmath=FAST_SUMS)
def _rounded(share: float, factor: float) -> float:
    """A coefficient of "shares add up to 1", after mixed-integer rounding with this factor."""
    scaled = factor * min(share, 1.0)
    whole, part = math.floor(scaled), factor - math.floor(factor)
    return (whole + min(1.0, (scaled - whole) / part)) / math.ceil(factor)
