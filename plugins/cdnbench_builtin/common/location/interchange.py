"""Open sites, with the change in cost of every addition, removal and swap kept up to date.

Resende and Werneck, "A fast swap-based local search procedure for location problems" (Annals of
Operations Research, 2007).
"""

from typing import NamedTuple

import numpy as np

from cdnbench.toolkit import Array, Floats, Ints
from cdnbench_builtin.common.compiling import inlined, kernel, subkernel
from cdnbench_builtin.common.location.problem import Lists, Location, nearest_sites, transposed


class Interchange(NamedTuple):
    """A search's state over some of a problem's sites, which it numbers from 0.

    Each client has its cheapest open site or -1, and its two least costs. Opening site i changes
    the cost by `adding[i]`, and closing site r by `dropping[r]`. Doing both changes it by the sum
    of the two, less `overlap[r, i]`.
    """

    by_client: Lists
    by_site: Lists
    ceiling: Floats
    most: int
    is_open: Array
    first_site: Ints
    first: Floats
    second: Floats
    adding: Floats
    dropping: Floats
    overlap: Floats

    @classmethod
    def over(cls, problem: Location, sites: Ints, depth: int, opened: Array) -> "Interchange":
        """With the `opened` ones of `sites` open. Each client sees its `depth` cheapest."""
        by_client = nearest_sites(problem, sites, depth)[0]
        clients, count, price = len(problem.weight), len(sites), problem.open_cost[sites]
        state = cls(
            by_client,
            transposed(by_client, count),
            problem.ceiling,
            problem.most,
            opened.copy(),
            np.empty(clients, np.int64),
            np.empty(clients),
            np.empty(clients),
            price.copy(),
            -price,
            np.zeros((count, count)),
        )
        _enter_clients(state)
        return state


@subkernel
def flip(state: Interchange, site: int) -> float:
    """Open a closed site or close an open one, and return the change in cost."""
    opening = not state.is_open[site]
    change = state.adding[site] if opening else state.dropping[site]
    state.is_open[site] = opening
    start, clients, cost = state.by_site
    for at in range(np.uint64(start[site]), np.uint64(start[site + 1])):
        client = clients[at]
        if cost[at] <= state.second[client]:
            _account(state, client, -1.0)
            _locate(state, client)
            _account(state, client, 1.0)
    return float(change)


@kernel
def move_to(state: Interchange, wanted: Array) -> None:
    """Open before closing, which keeps every client's second site near."""
    for opening in (True, False):
        for site in range(len(wanted)):
            if wanted[site] == opening and state.is_open[site] != opening:
                flip(state, site)


@kernel
def _enter_clients(state: Interchange) -> None:
    for client in range(len(state.first)):
        _locate(state, client)
        _account(state, client, 1.0)


@inlined
def _locate(state: Interchange, client: int) -> None:
    start, sites, cost = state.by_client
    one = -1
    first = second = state.ceiling[client]
    for at in range(np.uint64(start[client]), np.uint64(start[client + 1])):
        if state.is_open[sites[at]]:
            if one >= 0:
                second = cost[at]
                break
            one, first = sites[at], cost[at]
    state.first_site[client] = one
    state.first[client], state.second[client] = first, second


@inlined
def _account(state: Interchange, client: int, sign: float) -> None:
    """Put a client's part into the changes in cost, or with a `sign` of -1 take it out."""
    start, sites, cost = state.by_client
    holder, first, second = state.first_site[client], state.first[client], state.second[client]
    if holder >= 0:
        state.dropping[holder] += sign * (second - first)
    overlap = state.overlap[max(holder, 0)]
    for at in range(np.uint64(start[client]), np.uint64(start[client + 1])):
        if cost[at] >= second:
            break
        if cost[at] < first:
            state.adding[sites[at]] -= sign * (first - cost[at])
        overlap[sites[at]] += sign * (second - max(first, cost[at]))
