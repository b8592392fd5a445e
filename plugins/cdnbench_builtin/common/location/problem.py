"""The problem, and the sorted neighbour lists that its kernels walk along."""

from typing import NamedTuple

import numpy as np

from cdnbench.toolkit import Floats, Ints
from cdnbench_builtin.common.compiling import kernel

_PAIRS_AT_ONCE = 500_000


class Location(NamedTuple):
    """Open at `most` so many sites, for the least sum of `open_cost` and of the clients' costs.

    `cost` [C, S] times `weight` [C] is what serving a client from a site costs. A client pays for
    its cheapest open site, or else its `ceiling`, which is finite.
    """

    cost: Floats
    weight: Floats
    open_cost: Floats
    most: int
    ceiling: Floats

    def paid(self, sites: Ints) -> Floats:
        """What each client pays when these sites are open."""
        nearest = self.cost.take(sites, axis=1).min(axis=1, initial=np.inf)
        return np.minimum(self.weight * nearest, self.ceiling)

    def total(self, sites: Ints) -> float:
        return float(self.open_cost[sites].sum() + self.paid(sites).sum())


class Lists(NamedTuple):
    """List i has the entries from `start[i]` up to `start[i + 1]`: a `member` and its `cost`."""

    start: Ints
    member: Ints
    cost: Floats


def nearest_sites(problem: Location, sites: Ints, depth: int) -> tuple[Lists, Floats]:
    """For each client, its `depth` cheapest of `sites` below its ceiling, in rising order.

    Also returns a value for each client that no site outside its list undercuts.
    """
    clients, depth = len(problem.weight), min(depth, len(sites))
    index, cost = np.empty(clients * depth, np.uint32), np.empty(clients * depth)
    start, horizon = np.zeros(clients + 1, np.int64), problem.ceiling.copy()
    step, whole = 1 + _PAIRS_AT_ONCE // len(sites), len(sites) == len(problem.open_cost)
    for first in range(0, clients, step):
        block = problem.cost[first : first + step]
        block = np.array(block) if whole else block.take(sites, axis=1)
        order = _cheapest(block, depth)
        _append(block, order, first, problem.weight, horizon, Lists(start, index, cost))
    return Lists(start, index[: start[-1]], cost[: start[-1]]), horizon


def _cheapest(block: Floats, depth: int) -> Ints:
    """Each row's `depth` least entries in order, found by sorting keys that carry their index.

    NumPy sorts numbers several times faster than it sorts indices. The index takes the place of a
    cost's last bits, so costs that differ only in those may come in either order.
    """
    mask = (1 << block.shape[1].bit_length()) - 1
    keys = (block + 0.0).view(np.int64) & ~mask | np.arange(block.shape[1])
    if 2 * depth < block.shape[1]:
        keys.partition(depth, axis=1)
        keys = keys[:, :depth]
    keys.sort(axis=1)
    return keys[:, :depth] & mask


@kernel
def _append(
    block: Floats, order: Ints, first: int, weight: Floats, horizon: Floats, lists: Lists
) -> None:
    for row in range(len(block)):
        client, at = first + row, lists.start[first + row]
        for site in order[row]:
            cost = weight[client] * block[row, site]
            if cost < horizon[client]:
                lists.member[at], lists.cost[at], at = site, cost, at + 1
        lists.start[client + 1] = at
        if order.shape[1] < block.shape[1]:
            horizon[client] = min(horizon[client], weight[client] * block[row, order[row, -1]])


@kernel(allocates=True)
def transposed(by_client: Lists, sites: int) -> Lists:
    """For each site, the clients that list it; first those that list it first."""
    start = np.zeros(sites + 1, np.int64)
    for site in by_client.member:
        start[site + 1] += 1
    longest = 0
    for site in range(sites):
        start[site + 1] += start[site]
    for client in range(len(by_client.start) - 1):
        longest = max(longest, by_client.start[client + 1] - by_client.start[client])
    index, cost, free = np.empty_like(by_client.member), np.empty_like(by_client.cost), start.copy()
    for rank in range(longest):
        for client in range(len(by_client.start) - 1):
            at = by_client.start[client] + rank
            if at < by_client.start[client + 1]:
                site = by_client.member[at]
                index[free[site]], cost[free[site]] = client, by_client.cost[at]
                free[site] += 1
    return Lists(start, index, cost)
