"""The baselines on `queueing`: relieving overloaded sites, and adding by travel and waiting."""

from typing import NamedTuple

import numpy as np

from cdnbench import Instance, Run
from cdnbench.toolkit import Floats
from cdnbench_builtin.common.compiling import kernel, subkernel
from cdnbench_builtin.common.placement import Layout, Problem, fits, flip, holder_rank

# Under the referee's limit by more than rounding, since a load must stay below the capacity.
_MARGIN = 1 - 1e-9
_MOST_SWEEPS = 50
_MOST_CELLS = 25_000_000
_CELLS_A_SLICE = 20_000_000
# Once this share of the time is all that is left, the caller finishes by a faster rule.
_RESERVE = 0.3


class Queues(NamedTuple):
    """Each site's service rate, the most that it may be asked for, and what it is asked for."""

    rate: Floats
    limit: Floats
    load: Floats

    @classmethod
    def of(cls, instance: Instance, problem: Problem, layout: Layout) -> "Queues":
        rate = np.array(instance.capacity)
        limit = np.clip(rate - 1 / instance.rules["max_wait"], 0, rate * _MARGIN)
        queues = cls(rate, limit, np.zeros(len(rate)))
        _load_all(problem, layout, queues.load)
        return queues

    @property
    def stable(self) -> bool:
        return bool((self.load <= self.limit).all())


def relieve(instance: Instance, problem: Problem, layout: Layout, run: Run) -> bool:
    """Add, drop and move replicas while that lowers the overload. Returns whether none is left."""
    contents, step = len(problem.size), 1 + _CELLS_A_SLICE // problem.distance.size // 10
    for _ in range(_MOST_SWEEPS):
        queues, moves = Queues.of(instance, problem, layout), 0
        for first in range(0, contents, step):
            if queues.stable or not run.seconds_left():
                break
            moves += _relieve(problem, layout, queues, first, min(contents, first + step))
        if not moves:
            break
    return Queues.of(instance, problem, layout).stable


def add_by_delay(instance: Instance, problem: Problem, layout: Layout, run: Run) -> bool:
    """Add the replica that saves the most delay for its size, while one saves any.

    Returns false if it stopped early, for lack of memory or time, or because a site is overloaded
    and the delay therefore has no value.
    """
    contents, sites = layout.held.shape
    queues, reserve = Queues.of(instance, problem, layout), _RESERVE * run.seconds_left()
    if contents * sites * sites > _MOST_CELLS or not queues.stable:
        return False
    timed = problem._replace(away=problem.away * instance.seconds_per_distance)
    saved, taken = np.zeros((contents, sites)), np.zeros((contents, sites, sites))
    for content in range(contents):
        _survey(timed, layout, content, saved, taken)
    while run.seconds_left() > reserve:
        site, content = _best_addition(timed, layout, queues, saved, taken)
        if site < 0:
            return True
        queues.load[:] -= taken[content, :, site]
        queues.load[site] += taken[content, :, site].sum()
        flip(problem, layout, site, content)
        _survey(timed, layout, content, saved, taken)
    return False


@subkernel
def _load(problem: Problem, layout: Layout, content: int, sign: float, load: Floats) -> float:
    """Put a content's demand on its nearest holders, or take it off. Returns its travel."""
    travel = 0.0
    for row in range(problem.start[content], problem.start[content + 1]):
        c = problem.client[row]
        rank = holder_rank(problem.nearby, layout.held, c, content)
        if rank == len(load):
            return np.inf
        load[problem.nearby[c, rank]] += sign * problem.amount[row]
        travel += problem.amount[row] * problem.away[c, rank]
    return travel


@kernel
def _load_all(problem: Problem, layout: Layout, load: Floats) -> None:
    for content in range(len(problem.size)):
        _load(problem, layout, content, 1.0, load)


@subkernel(allocates=True)
def _overload(problem: Problem, layout: Layout, queues: Queues, content: int) -> float:
    """The load past the limits if a content's demand were put on; inf if some has no holder."""
    load, excess = queues.load.copy(), 0.0
    if _load(problem, layout, content, 1.0, load) == np.inf:
        return np.inf
    for s in range(len(load)):
        excess += max(0.0, load[s] - queues.limit[s])
    return excess


@kernel(allocates=True)
def _relieve(problem: Problem, layout: Layout, queues: Queues, first: int, last: int) -> int:
    """Make each content's one best change, and count those made. Site -1 stands for none."""
    sites, moves = len(queues.load), 0
    for k in range(first, last):
        overloaded = queues.load > queues.limit
        _load(problem, layout, k, -1.0, queues.load)
        least, dropped, added = _overload(problem, layout, queues, k) * _MARGIN, -1, -1
        for old in range(-1, sites if least > 0 else -1):
            if old >= 0:
                if not (layout.held[k, old] and overloaded[old]) or old == problem.origin[k]:
                    continue
                flip(problem, layout, old, k)
            for new in range(-1, sites):
                if new >= 0 and (overloaded[new] or not fits(problem, layout, new, k)):
                    continue
                if new >= 0:
                    layout.held[k, new] = True
                excess = _overload(problem, layout, queues, k)
                if excess < least:
                    least, dropped, added = excess, old, new
                if new >= 0:
                    layout.held[k, new] = False
            if old >= 0:
                flip(problem, layout, old, k)
        for site in (dropped, added):
            if site >= 0:
                flip(problem, layout, site, k)
                moves += 1
        _load(problem, layout, k, 1.0, queues.load)
    return moves


@kernel
def _survey(problem: Problem, layout: Layout, k: int, saved: Floats, taken: Floats) -> None:
    """A new replica at s would save `saved[k, s]` of travel, and take `taken[k, h, s]` from h."""
    sites = len(layout.room)
    saved[k].fill(0)
    taken[k].fill(0)
    for row in range(problem.start[k], problem.start[k + 1]):
        c, amount = problem.client[row], problem.amount[row]
        rank = holder_rank(problem.nearby, layout.held, c, k)
        for closer in range(rank if rank < sites else 0):
            s = problem.nearby[c, closer]
            if problem.away[c, closer] < np.inf:
                shorter = problem.away[c, rank] - problem.away[c, closer]
                saved[k, s] += amount * shorter
                taken[k, problem.nearby[c, rank], s] += amount


@subkernel
def _waiting(load: float, rate: float) -> float:
    return load / (rate - load) if load > 0 else 0.0


@kernel(allocates=True)
def _best_addition(
    problem: Problem, layout: Layout, queues: Queues, saved: Floats, taken: Floats
) -> tuple[int, int]:
    """Waiting is convex in the load, so its slopes give each saving a ceiling that few pass."""
    rate, limit, load = queues
    sites = len(rate)
    slope, ceiling = np.zeros(sites), np.empty(sites)
    for s in range(sites):
        if 0 < rate[s] < np.inf:
            slope[s] = rate[s] / (rate[s] - load[s]) ** 2
    best, site, content = 0.0, -1, -1
    for k in range(len(saved)):
        size = max(problem.size[k], 1e-100)
        for s in range(sites):
            ceiling[s] = saved[k, s]
        for h in range(sites):
            if layout.held[k, h]:
                for s in range(sites):
                    ceiling[s] += taken[k, h, s] * (slope[h] - slope[s])
        for s in range(sites):
            if ceiling[s] <= best * size or not fits(problem, layout, s, k):
                continue
            gain, new_load = saved[k, s], load[s]
            for h in range(sites):
                if taken[k, h, s] > 0:
                    gain += _waiting(load[h], rate[h]) - _waiting(load[h] - taken[k, h, s], rate[h])
                    new_load += taken[k, h, s]
            gain += _waiting(load[s], rate[s]) - _waiting(new_load, rate[s])
            if new_load <= limit[s] and gain / size > best:
                best, site, content = gain / size, s, k
    return site, content
