"""Greedy dropping: Algorithm 1 of Yang et al.

The paper's y is the placement, p̄ a site's storage, F the objective, and ρ the objective after a
drop. Here a drop is ranked by ρ − F, for each unit of size that it frees.
"""

import heapq
from typing import NamedTuple

import numpy as np

from cdnbench import Instance, Run, Skip, Solution, repair
from cdnbench.toolkit import Array, Floats
from cdnbench_builtin.common.compiling import kernel, subkernel
from cdnbench_builtin.common.placement import Problem
from cdnbench_builtin.tracks.queueing.problem import (
    Queues,
    lay_out,
    load_prices,
    queue_length,
    queue_lengths,
)
from cdnbench_builtin.tracks.queueing.state import State, route, state_of, toggle

MOST_REPLICAS = 10_000_000
# About this many replicas are looked at between two readings of the clock.
_SLICE = 5_000_000


class Drops(NamedTuple):
    """What dropping each replica would do. The first three are [contents, sites + 1].

    It would add `travel`, which is inf where it may not go, and move the load `shed` to other
    sites. Those are a linked list from `head` through `link`, of each `heir` and its `share`.
    """

    travel: Floats
    shed: Floats
    head: Array
    link: Array
    heir: Array
    share: Floats
    per_size: Floats


def greedy_drop(instance: Instance, run: Run) -> Solution:
    return Solution(drop_greedily(instance, run)[2])


def drop_greedily(instance: Instance, run: Run) -> tuple[Problem, Queues, Array]:
    """The instance as it is laid out, and the placement [S, K] at which Algorithm 1 stops."""
    replicas = instance.num_sites * instance.num_contents
    if replicas > MOST_REPLICAS:
        raise Skip(
            f"it starts from every content at every site, which is {replicas:,} replicas, "
            f"and it can drop from {MOST_REPLICAS:,} at most"
        )
    problem, queues = lay_out(instance)
    state = state_of(problem, np.ones((len(problem.storage), len(problem.size)), bool))
    drops = _blank_drops(problem, state)
    # Queues tie contents together. Without them, a drop changes the ranking of its content alone.
    coupled = bool(np.isfinite(queues.most_load[:-1]).any())
    group = len(problem.size) if coupled else 1
    steps = 1 + _SLICE // (group * len(state.load) + len(problem.amount) // len(problem.size) + 200)
    spare, mended = run.seconds_left() / 10, run.params["rule"] == "mended"
    while _drop_some(problem, queues, state, drops, mended, group, steps):
        if run.seconds_left() < spare:
            return problem, queues, _cut_short(instance, problem, state)
        route(problem, state)
    return problem, queues, state.held[:, :-1].T


def _cut_short(instance: Instance, problem: Problem, state: State) -> Array:
    """Out of time: keep those of the remaining replicas that serve most for their size."""
    served = np.zeros(state.held.shape)
    holder = problem.nearby[problem.client, state.first]
    np.add.at(served, (problem.content, holder), problem.amount)
    priority = served[:, :-1].T * _per_size(problem.size)
    return repair(instance, state.held[:, :-1].T, priority=priority)


def _per_size(size: Floats) -> Floats:
    smallest = size[size > 0].min() if size.any() else 1.0
    return smallest / np.maximum(size, smallest)


def _blank_drops(problem: Problem, state: State) -> Drops:
    travel, shed = np.empty((2, *state.held.shape))
    link, heir = np.empty((2, len(problem.amount)), np.int32)
    head = np.empty(state.held.shape, np.int32)
    return Drops(travel, shed, head, link, heir, np.empty(len(link)), _per_size(problem.size))


@kernel(allocates=True)
def _drop_some(
    problem: Problem,
    queues: Queues,
    state: State,
    drops: Drops,
    mended: bool,
    group: int,
    steps: int,
) -> int:
    """Make at most `steps` drops, and return their number.

    A heap holds the best drop of each `group` of contents as it was last seen. With more than one
    group a drop only ever gets dearer, so one that still leads when it is checked is the best.
    """
    crowded = 0
    for content in range(len(problem.size)):
        _list_drops(problem, state, drops, content)
        crowded += state.replicas[content] > problem.most[content]
    heap = [(-np.inf, 0, low) for low in range(0, len(problem.size), group)]
    price, made = np.empty(len(state.load)), 0
    while made < steps:
        fits = crowded == 0
        for site in range(len(state.used)):
            fits &= state.used[site] <= problem.storage[site]
        low = heapq.heappop(heap)[2]
        load_prices(queues, state.load, price)
        rule = (mended, mended and not fits)
        rise, site, content = _best_drop(problem, queues, state, drops, price, rule, low, group)
        leads = len(heap) == 0 or (rise, site, low) < heap[0]
        heapq.heappush(heap, (rise, site, low))
        if not leads:
            continue
        if rise == np.inf or (fits and rise >= 0):
            break
        crowded -= state.replicas[content] == problem.most[content] + 1
        toggle(problem, state, content, site)
        _list_drops(problem, state, drops, content)
        made += 1
    return made


@subkernel
def _list_drops(problem: Problem, state: State, drops: Drops, content: int) -> None:
    nobody = len(state.used)
    for site in range(nobody + 1):
        may_go = state.held[content, site] and site != problem.origin[content]
        drops.travel[content, site] = 0.0 if may_go else np.inf
        drops.shed[content, site], drops.head[content, site] = 0.0, -1
    for row in range(problem.start[content], problem.start[content + 1]):
        client, amount = problem.client[row], problem.amount[row]
        first, second = state.first[row], state.second[row]
        site, heir = problem.nearby[client, first], problem.nearby[client, second]
        further = problem.away[client, second] - problem.away[client, first]
        drops.travel[content, site] += np.inf if heir == nobody else amount * further
        drops.shed[content, site] += amount
        entry = drops.head[content, site]
        while entry >= 0 and drops.heir[entry] != heir:
            entry = drops.link[entry]
        if entry >= 0:
            drops.share[entry] += amount
        else:
            drops.heir[row], drops.share[row] = heir, amount
            drops.link[row], drops.head[content, site] = drops.head[content, site], row


@subkernel
def _best_drop(
    problem: Problem,
    queues: Queues,
    state: State,
    drops: Drops,
    price: Floats,
    rule: tuple[bool, bool],
    low: int,
    group: int,
) -> tuple[float, int, int]:
    """The least rise in the objective, its site and its content, among one group of contents."""
    may_overload, only_where_over = rule
    load, most = state.load, queues.most_load
    overloaded = queue_lengths(queues, load)[0]
    cheapest = np.inf
    for site in range(len(state.used)):
        cheapest = min(cheapest, price[site])
    best = (np.inf, 0, 0)
    for content in range(low, low + group):
        weight = drops.per_size[content]
        anywhere = not only_where_over or state.replicas[content] > problem.most[content]
        for site in range(len(state.used)):
            rise, shed = drops.travel[content, site], drops.shed[content, site]
            # Queue lengths are convex, so their slopes bound the rise from below.
            if (rise + shed * (cheapest - price[site])) * weight > best[0] or rise == np.inf:
                continue
            frees = state.used[site] > problem.storage[site] and problem.size[content] > 0
            if not (anywhere or frees):
                continue
            left, entry, moved, receiver = overloaded, drops.head[content, site], -shed, site
            while True:
                before, after = load[receiver], load[receiver] + moved
                longer = queue_length(queues, receiver, after)
                rise += longer - queue_length(queues, receiver, before)
                left += int(after > most[receiver]) - int(before > most[receiver])
                if entry < 0:
                    break
                moved, receiver, entry = drops.share[entry], drops.heir[entry], drops.link[entry]
            if (may_overload or left == 0) and (rise * weight, site, content) < best:
                best = (rise * weight, site, content)
    return best
