"""Simulated annealing over a core of replicas, while the storage limits harden.

At first a site only pays its Lagrangian price, so replicas move freely between full sites. Being
overfull, or leaving storage unused, then costs ever more, until the true limits are back.
"""

from typing import NamedTuple

import numpy as np

from cdnbench.toolkit import Array, Floats, Ints
from cdnbench_builtin.common.compiling import FAST_SUMS, inlined, kernel, subkernel
from cdnbench_builtin.common.placement import Layout, Problem
from cdnbench_builtin.tracks.latency.relax_and_pack.assignment import Nearest, shift

# An addition's kind is drawn from 0 to 1. In that order it moves a replica and evicts one, only
# moves one, does neither, or only evicts one.
_EXCHANGING, _MOVING, _EVICTING = 0.3, 0.6, 0.8


class Groups(NamedTuple):
    """Cells by content or by site. Group g has `cell[start[g]:start[g + 1]]`, of which the first
    `held[g]` are replicas. `place` is the inverse of `cell`."""

    start: Ints
    held: Ints
    cell: Ints
    place: Ints

    @classmethod
    def of(cls, group: Ints, groups: int, held: Array) -> "Groups":
        cell = np.argsort(2 * group + ~held, kind="stable")
        start = group[cell].searchsorted(np.arange(groups + 1))
        return cls(start, np.bincount(group[held], minlength=groups), cell, np.argsort(cell))


class Core(NamedTuple):
    """The cells that may change. `flipping` is what each adds to the travel; NaN if not known."""

    content: Ints
    site: Ints
    by_content: Groups
    by_site: Groups
    flipping: Floats
    distance_from: Floats

    @classmethod
    def of(cls, problem: Problem, layout: Layout, cells: Ints) -> "Core":
        (contents, sites), held = layout.held.shape, layout.held.ravel()[cells]
        content, site = np.divmod(cells, sites)
        groups = Groups.of(content, contents, held), Groups.of(site, sites, held)
        # The last row is that of site -1, which stands for none.
        distance_from = np.full((sites + 1, len(problem.distance)), np.inf)
        distance_from[:-1] = problem.distance.T
        return cls(content, site, *groups, np.full(len(cells), np.nan), distance_from)


class Stage(NamedTuple):
    """The temperature, and each site's price for a unit of size while it fits and past that."""

    temperature: float
    within: Floats
    beyond: Floats


@kernel
def metropolis(
    problem: Problem,
    layout: Layout,
    nearest: Nearest,
    core: Core,
    stage: Stage,
    moves: int,
    rng: np.random.Generator,
) -> None:
    """Try so many moves, by Metropolis's rule.

    A move drops a replica or adds one. The new one may come from another site, may evict another
    content, or both, and then the evicted content may take the place that was left.
    """
    held, room, size = layout.held, layout.room, problem.size
    content, site, by_content, by_site, flipping, _ = core
    temperature, within, beyond = stage

    def charge(s: int, more: float) -> float:
        past = max(more - room[s], 0.0) - max(-room[s], 0.0)
        return float(within[s] * (more - past) + beyond[s] * past)

    none = np.int64(-1)
    for _ in range(moves):
        draw, slack = rng.random() * len(site), temperature * rng.standard_exponential()
        cell = int(draw)
        k, s, kind = content[cell], site[cell], draw - cell
        if held[k, s]:
            if _flipping(problem, layout, nearest, core, cell) + charge(s, -size[k]) < slack:
                _make(problem, layout, nearest, core, cell, none)
            continue
        left = evicted = refuge = none
        if (kind < _MOVING or layout.copies[k] >= problem.most[k]) and by_content.held[k]:
            left = by_content.cell[by_content.start[k] + int(rng.random() * by_content.held[k])]
        elif layout.copies[k] >= problem.most[k]:
            continue
        if (kind < _EXCHANGING or kind > _EVICTING) and by_site.held[s] and size[k] > room[s]:
            evicted = by_site.cell[by_site.start[s] + int(rng.random() * by_site.held[s])]
        j, old = content[evicted], site[left] if left >= 0 else -1
        if evicted >= 0 and left >= 0 and not held[j, old]:
            for other in range(by_content.start[j], by_content.start[j + 1]):
                refuge = np.int64(other) if site[other] == old else refuge
        slack -= charge(s, size[k] - (size[j] if evicted >= 0 else 0.0))
        if left >= 0:
            slack -= charge(old, (size[j] if refuge >= 0 else 0.0) - size[k])
        # A move saves no more than its addition alone, which is mostly known already.
        if evicted >= 0:
            slack -= _flipping(problem, layout, nearest, core, refuge if refuge >= 0 else evicted)
        if _flipping(problem, layout, nearest, core, cell) >= slack:
            continue
        change = _travel(problem, nearest, core, k, old, s) if left >= 0 else flipping[cell]
        if refuge >= 0 and change < slack:
            change += _travel(problem, nearest, core, j, s, old) - flipping[refuge]
        if change < slack:
            _make(problem, layout, nearest, core, left, cell)
            if evicted >= 0:
                _make(problem, layout, nearest, core, evicted, refuge)


@inlined(fastmath=FAST_SUMS)
def _travel(problem: Problem, nearest: Nearest, core: Core, k: int, old: int, new: int) -> float:
    """What moving a replica adds to the travel. Site -1 stands for none."""
    distance, change = core.distance_from[new], 0.0
    # Unsigned indices spare each look-up a test for a negative one.
    for row in range(np.uint64(problem.start[k]), np.uint64(problem.start[k + 1])):
        first, second = nearest.first[row], nearest.second[row]
        after = second if nearest.holder[row] == old else first
        change += problem.amount[row] * (
            min(after, distance[np.uint64(problem.client[row])]) - first
        )
    return float(change)


@inlined
def _flipping(problem: Problem, layout: Layout, nearest: Nearest, core: Core, cell: int) -> float:
    if np.isnan(core.flipping[cell]):
        k, s = core.content[cell], core.site[cell]
        old, new = (s, -1) if layout.held[k, s] else (-1, s)
        core.flipping[cell] = _travel(problem, nearest, core, k, old, new)
    return float(core.flipping[cell])


@subkernel
def _make(
    problem: Problem, layout: Layout, nearest: Nearest, core: Core, dropped: int, added: int
) -> None:
    """Drop one cell of a content and add another. Cell -1 stands for none."""
    k = core.content[max(dropped, added)]
    for cell, step in ((dropped, -1), (added, 1)):
        if cell >= 0:
            _regroup(core.by_content, k, cell, step)
            _regroup(core.by_site, core.site[cell], cell, step)
    old, new = core.site[dropped] if dropped >= 0 else -1, core.site[added] if added >= 0 else -1
    shift(problem, layout, nearest, k, old, new)
    for cell in range(core.by_content.start[k], core.by_content.start[k + 1]):
        core.flipping[cell] = np.nan


@subkernel
def _regroup(groups: Groups, group: int, cell: int, step: int) -> None:
    """Bring a cell among its group's replicas if `step` is 1, or out of them if it is -1."""
    edge = groups.start[group] + groups.held[group] - (step < 0)
    other, place = groups.cell[edge], groups.place[cell]
    groups.cell[edge], groups.cell[place] = cell, other
    groups.place[cell], groups.place[other] = edge, place
    groups.held[group] += step
