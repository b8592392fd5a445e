"""A static instance and a placement in the form that kernels work on."""

from typing import NamedTuple

import numpy as np

from cdnbench import Instance, Skip, Solution
from cdnbench.toolkit import Array, Floats, Ints, format_bytes, usable_storage
from cdnbench_builtin.common.compiling import inlined, kernel

_MOST_BYTES = 3e9


class Problem(NamedTuple):
    """Demand grouped by content: content k has the rows from `start[k]` up to `start[k + 1]`.

    Repeated rows are merged and empty ones are left out. `nearby[c]` lists the sites, nearest to
    client c first, `away[c]` has their distances, and `rank[c, site]` is a site's place in the
    list. `most` limits a content's replicas; without a limit it is one more than the sites.
    """

    start: Ints
    client: Ints
    amount: Floats
    distance: Floats
    nearby: Array
    away: Floats
    rank: Array
    size: Floats
    origin: Ints
    most: Ints
    storage: Floats

    @classmethod
    def of(cls, instance: Instance, distance: Floats | None = None) -> "Problem":
        """The instance, with its own distances or with these."""
        _check_memory(instance)
        demand, clients = instance.demand, instance.num_clients
        keys, amount = merged(demand.content * clients + demand.client, demand.amount)
        start = np.searchsorted(keys, np.arange(instance.num_contents + 1) * clients)
        limit = instance.rules.get("max_replicas", np.inf)
        most = np.minimum(limit, instance.num_sites) + np.isinf(limit)
        return cls(
            start,
            keys % clients,
            amount,
            *_ranked(instance.distance if distance is None else distance),
            np.array(instance.size),
            np.array(instance.origin),
            np.broadcast_to(most, instance.num_contents).astype(np.int64),
            np.array(usable_storage(instance)),
        )

    def with_distance(self, distance: Floats) -> "Problem":
        return Problem(*self[:3], *_ranked(distance), *self[7:])

    @property
    def content(self) -> Ints:
        """Each row's content."""
        return np.repeat(np.arange(len(self.size)), np.diff(self.start))

    @property
    def asked(self) -> Floats:
        """Each content's demand."""
        return np.bincount(self.content, self.amount, len(self.size)).astype(np.float64)


class Layout(NamedTuple):
    """A placement `held` [K, S], with each site's free storage and each content's replicas."""

    held: Array
    room: Floats
    copies: Ints

    @classmethod
    def of(cls, problem: Problem, site: Ints, content: Ints) -> "Layout":
        sites, contents = len(problem.storage), len(problem.size)
        held = np.zeros((contents, sites), bool)
        held[content, site] = True
        used = np.bincount(site, problem.size[content], sites)
        return cls(held, problem.storage - used, np.bincount(content, minlength=contents))

    @classmethod
    def of_origins(cls, problem: Problem) -> "Layout":
        published = np.flatnonzero(problem.origin >= 0)
        return cls.of(problem, problem.origin[published], published)

    def copy(self) -> "Layout":
        return Layout(*(array.copy() for array in self))

    def solution(self) -> Solution:
        contents, sites = self.held.shape
        content, site = np.divmod(np.flatnonzero(self.held), sites)
        return Solution.from_replicas((1, sites, contents), 0, site, content)


def merged(keys: Ints, amount: Floats) -> tuple[Ints, Floats]:
    """The distinct keys whose amounts add up to more than 0, in rising order, and those sums."""
    order = np.argsort(keys)
    keys = keys[order]
    first = np.flatnonzero(np.diff(keys, prepend=-1))
    sums = np.add.reduceat(amount[order], first)
    return keys[first[sums > 0]], sums[sums > 0]


def _ranked(distance: Floats) -> tuple[Floats, Array, Floats, Array]:
    distance = np.array(distance, order="C")
    order, rank = np.argsort(distance, axis=1, kind="stable"), np.empty(distance.shape, np.int32)
    np.put_along_axis(rank, order, np.arange(distance.shape[1]), axis=1)
    return distance, order.astype(np.int32), np.take_along_axis(distance, order, axis=1), rank


def _check_memory(instance: Instance) -> None:
    sites, rows = instance.num_sites, len(instance.demand)
    needed = sites * (3 * instance.num_contents + 40 * instance.num_clients) + 100 * rows
    if needed > _MOST_BYTES:
        raise Skip(
            f"{sites:,} sites, {instance.num_clients:,} clients, {instance.num_contents:,} "
            f"contents and {rows:,} demand rows would take about {format_bytes(needed)}"
        )


@inlined
def fits(problem: Problem, layout: Layout, site: int, content: int) -> bool:
    """Whether the placement rules allow this replica to be added."""
    return bool(
        (problem.size[content] <= layout.room[site])
        & (layout.copies[content] < problem.most[content])
        & (not layout.held[content, site])
    )


@kernel
def flip(problem: Problem, layout: Layout, site: int, content: int) -> None:
    """Add a replica, or drop it if it is there."""
    change = -1 if layout.held[content, site] else 1
    layout.held[content, site] = change > 0
    layout.room[site] -= change * problem.size[content]
    layout.copies[content] += change


@inlined
def holder_rank(nearby: Array, held: Array, client: int, content: int) -> int:
    """The place of the nearest holder in a client's list of sites; past its end without one."""
    rank = 0
    while rank < nearby.shape[1] and not held[content, nearby[client, rank]]:
        rank += 1
    return rank


@kernel
def fill(problem: Problem, layout: Layout, sites: Ints, contents: Ints) -> None:
    """Add each of these replicas in turn, if it fits."""
    for i in range(len(sites)):
        if fits(problem, layout, sites[i], contents[i]):
            flip(problem, layout, sites[i], contents[i])
