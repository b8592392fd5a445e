"""Local search on one content at a time: add a replica, drop one, or move one.

All moves are priced at once from the two nearest holders, as in Resende and Werneck, "A fast
swap-based local search procedure for location problems".
"""

import numpy as np

from cdnbench import Run
from cdnbench.toolkit import Floats, Ints
from cdnbench_builtin.common.compiling import FAST_EXTREMES, kernel, subkernel
from cdnbench_builtin.common.placement import Layout, Problem
from cdnbench_builtin.tracks.latency.relax_and_pack.assignment import (
    CELLS_A_SLICE,
    Nearest,
    locate,
    shift,
)
from cdnbench_builtin.tracks.latency.relax_and_pack.storage_prices import Tariff

# A move must save this share of the sums that it is priced from, or rounding could undo it.
_ROUNDING = 1e-14


def descend(
    problem: Problem, layout: Layout, nearest: Nearest, tariff: Tariff, contents: Ints, run: Run
) -> None:
    """Make each content's best move, until none lowers its travel plus its charges.

    The tariff's prices follow the moves. Even when time runs out, `nearest` is left up to date
    for these contents.
    """
    left, work = contents, tuple(np.empty((3, len(layout.room))))
    while len(left):
        cells = CELLS_A_SLICE if run.seconds_left() else 0
        left = left[_descend(problem, layout, nearest, tariff, left, cells, *work) :]


@kernel
def _descend(
    problem: Problem,
    layout: Layout,
    nearest: Nearest,
    tariff: Tariff,
    contents: Ints,
    cells: int,
    charge: Floats,
    gain: Floats,
    swapping: Floats,
) -> int:
    """Make moves until about `cells` have been looked at. Returns how many contents are done."""
    (price, stiffness, largest), spent = tariff, 0
    for done, k in enumerate(contents):
        locate(problem, layout, nearest, k)
        size, held = problem.size[k], layout.held[k]
        # A content pays the price that holds half way through its own arrival or departure.
        for s in range(len(charge)):
            half = 1 + size * stiffness[s] / 2
            arriving = half if size <= largest[s] else np.inf
            charge[s] = (
                size * price[s] / half if held[s] else max(size * price[s], 1e-300) * arriving
            )
        while cells:
            old, new = _best_move(problem, layout, nearest, k, charge, gain, swapping)
            if old < 0 and new < 0:
                break
            shift(problem, layout, nearest, k, old, new)
            for s, change in ((old, -size), (new, size)):
                if s >= 0:
                    price[s] *= np.exp(stiffness[s] * change)
            spent += len(charge) * (problem.start[k + 1] - problem.start[k])
            if spent > cells:
                return done
    return len(contents)


@subkernel(fastmath=FAST_EXTREMES)
def _best_move(
    problem: Problem,
    layout: Layout,
    nearest: Nearest,
    k: int,
    charge: Floats,
    gain: Floats,
    swapping: Floats,
) -> tuple[int, int]:
    """The site to drop and the site to add; -1 stands for none.

    `gain` is what adding a site saves, and `swapping` that plus the part of a dropped holder's
    loss that the added site makes up for. Whole rows of distances suit vector instructions.
    """
    sites, held, best = len(charge), layout.held[k], 0.0
    rows = range(problem.start[k], problem.start[k + 1])
    for s in range(sites):
        gain[s] = -np.inf if held[s] else -charge[s]
    for row in rows:
        distance, amount = problem.distance[problem.client[row]], problem.amount[row]
        first = nearest.first[row]
        best += _ROUNDING * amount * first
        for s in range(sites):
            gain[s] += amount * max(first - distance[s], 0.0)
    old = new = -1
    for s in range(sites if layout.copies[k] < problem.most[k] else 0):
        if gain[s] > best:
            best, new = gain[s], s
    for h in range(sites if layout.copies[k] > (problem.origin[k] >= 0) else 0):
        if not held[h] or h == problem.origin[k]:
            continue
        loss = -charge[h]
        for s in range(sites):
            swapping[s] = gain[s]
        for row in rows:
            if nearest.holder[row] == h:
                distance, amount = problem.distance[problem.client[row]], problem.amount[row]
                first, second = nearest.first[row], nearest.second[row]
                loss += amount * (second - first)
                for s in range(sites):
                    swapping[s] += amount * max(second - max(first, distance[s]), 0.0)
        if -loss > best:
            best, old, new = -loss, h, -1
        bar = best + loss + _ROUNDING * (abs(loss) + charge[h])
        for s in range(sites):
            if swapping[s] > bar:
                bar, best, old, new = swapping[s], swapping[s] - loss, h, s
    return old, new
