"""Annealing over the doubtful replicas, while the storage limits harden.

At first a site only pays its Lagrangian price, so replicas move freely between full sites. Being
overfull, or leaving storage unused, then costs ever more, until the true limits are back.
"""

from typing import NamedTuple

import numpy as np
from numba import njit

from cdnbench.toolkit import Floats, Ints
from cdnbench_builtin.algorithms.baselines.layout import Layout, Problem
from cdnbench_builtin.algorithms.latency.service import Service
from cdnbench_builtin.algorithms.latency.swaps import shift


class Core(NamedTuple):
    """The cells that may change, by content: content k has those from `start[k]` on."""

    content: Ints
    site: Ints
    start: Ints
    distance: Floats

    @classmethod
    def of(cls, problem: Problem, cells: Ints) -> "Core":
        content, site = np.divmod(cells, len(problem.storage))
        start = content.searchsorted(np.arange(len(problem.size) + 1))
        return cls(content, site, start, problem.distance.T.copy())


class Climate(NamedTuple):
    """The temperature, and each site's price for a unit of size while it fits and past that."""

    temperature: float
    within: Floats
    beyond: Floats


@njit(cache=True, inline="always")
def _charge(climate: Climate, site: int, room: float, size: float) -> float:
    """What it costs to put `size` into `room`."""
    fitting = min(size, max(room, 0.0))
    return float(climate.within[site] * fitting + climate.beyond[site] * (size - fitting))


@njit(cache=True)
def wander(
    problem: Problem,
    layout: Layout,
    service: Service,
    core: Core,
    climate: Climate,
    moves: int,
    seed: int,
) -> None:
    """Try to add, drop or move a replica so many times, by Metropolis's rule."""
    np.random.seed(seed)
    held, room = layout.held, layout.room
    holder, first, second = service.holder, service.first, service.second
    for _ in range(moves):
        draw = np.random.random() * len(core.site)
        cell = int(draw)
        k, site = core.content[cell], core.site[cell]
        old, new = (site, -1) if held[k, site] else (-1, site)
        other = core.site[core.start[k] + int((draw - cell) * (core.start[k + 1] - core.start[k]))]
        if held[k, other] != held[k, site]:
            old, new = (site, other) if held[k, site] else (other, site)
        if old < 0 and layout.copies[k] >= problem.most[k]:
            continue
        size, change = problem.size[k], 0.0
        if old >= 0:
            change -= _charge(climate, old, room[old] + size, size)
        if new >= 0:
            change += _charge(climate, new, room[new], size)
        for row in range(problem.start[k], problem.start[k + 1]):
            after = second[row] if holder[row] == old else first[row]
            if new >= 0:
                after = min(after, core.distance[new, problem.client[row]])
            change += problem.amount[row] * (after - first[row])
        if change <= 0 or (
            change < 12 * climate.temperature
            and np.random.random() < np.exp(-change / climate.temperature)
        ):
            shift(problem, layout, service, k, old, new)
