"""A placement with its routing, kept up to date one replica at a time."""

from typing import NamedTuple

import numpy as np

from cdnbench import Solution
from cdnbench.toolkit import Array, Floats, Ints
from cdnbench_builtin.common.compiling import kernel, subkernel
from cdnbench_builtin.common.placement import Problem


class State(NamedTuple):
    """`held` is [contents, sites + 1]. `first` and `second` are the ranks of each row's two
    nearest holders. `used` is each site's storage in use, and `replicas` each content's count.
    A search may mark in `barred` [contents, sites] the replicas that it must not add."""

    held: Array
    first: Array
    second: Array
    load: Floats
    used: Floats
    replicas: Ints
    barred: Array


class Changes(NamedTuple):
    """What a change of one content's holders would add to its cost, at fixed prices of load.

    Adding or dropping a replica at a site adds `toggle[site]`. Moving it from a holder to another
    site adds `toggle[holder] + toggle[site] + overlap[holder, site]`.
    """

    toggle: Floats
    overlap: Floats


def state_of(problem: Problem, placement: Array) -> State:
    sites, contents = placement.shape
    held = np.ones((contents, sites + 1), bool)
    held[:, :sites] = placement.T
    first, second = np.empty((2, len(problem.amount)), np.int32)
    load, used, replicas = np.empty(sites + 1), np.empty(sites), np.empty(contents, np.int64)
    state = State(held, first, second, load, used, replicas, np.zeros((contents, sites), bool))
    route(problem, state)
    return state


def blank_changes(sites: int) -> Changes:
    return Changes(np.empty(sites + 1), np.empty((sites + 1, sites + 1)))


def solution_of(held: Array) -> Solution:
    return Solution(held[:, :-1].T)


@kernel
def route(problem: Problem, state: State) -> float:
    """Work out the rest of the state from `held`, free of drift. Returns the travel cost."""
    held, sites = state.held, len(state.used)
    state.load.fill(0)
    state.used.fill(0)
    travel = 0.0
    for content in range(len(held)):
        state.replicas[content] = 0
        for site in range(sites):
            if held[content, site]:
                state.replicas[content] += 1
                state.used[site] += problem.size[content]
        for row in range(problem.start[content], problem.start[content + 1]):
            client = problem.client[row]
            first = _next_holder(problem.nearby, held, client, content, -1)
            state.first[row] = first
            state.second[row] = _next_holder(problem.nearby, held, client, content, first)
            state.load[problem.nearby[client, first]] += problem.amount[row]
            travel += problem.amount[row] * problem.away[client, first]
    return travel


@subkernel
def _next_holder(site: Array, held: Array, client: int, content: int, rank: int) -> int:
    rank += 1
    while not held[content, site[client, rank]]:
        rank += 1
    return rank


@subkernel
def toggle(problem: Problem, state: State, content: int, site: int) -> float:
    """Add the replica, or drop it if it is there. Returns the change in travel cost."""
    held, first, second = state.held, state.first, state.second
    adding = not held[content, site]
    held[content, site] = adding
    state.replicas[content] += 1 if adding else -1
    state.used[site] += problem.size[content] if adding else -problem.size[content]
    travel = 0.0
    for row in range(problem.start[content], problem.start[content + 1]):
        client = problem.client[row]
        rank, before = problem.rank[client, site], first[row]
        if rank > second[row]:
            continue
        if adding:
            first[row], second[row] = min(rank, before), max(rank, before)
        else:
            if rank == before:
                first[row] = second[row]
            second[row] = _next_holder(problem.nearby, held, client, content, second[row])
        if first[row] != before:
            amount = problem.amount[row]
            state.load[problem.nearby[client, before]] -= amount
            state.load[problem.nearby[client, first[row]]] += amount
            travel += amount * (problem.away[client, first[row]] - problem.away[client, before])
    return travel


@subkernel
def price_changes(
    problem: Problem, state: State, content: int, price: Floats, changes: Changes
) -> None:
    """Fill `changes` for one content, where a unit of load at a site costs `price[site]`."""
    site, cost = problem.nearby, problem.away
    toggle, overlap = changes
    toggle.fill(0)
    for holder in range(len(toggle)):
        if state.held[content, holder]:
            for other in range(len(toggle)):
                overlap[holder, other] = 0
    for row in range(problem.start[content], problem.start[content + 1]):
        client, amount = problem.client[row], problem.amount[row]
        first, second = state.first[row], state.second[row]
        holder = site[client, first]
        now = cost[client, first] + price[holder]
        without = cost[client, second] + price[site[client, second]]
        loss = amount * (without - now)
        toggle[holder] += loss
        for rank in range(first):
            other = site[client, rank]
            toggle[other] += amount * (cost[client, rank] + price[other] - now)
            overlap[holder, other] -= loss
        for rank in range(first + 1, second):
            other = site[client, rank]
            overlap[holder, other] += amount * (cost[client, rank] + price[other] - without)
