"""What one content's replicas, and those one change away, are expected to cost.

The *near* cost is that of the coming period: today's matching, and what each possible arrival and
departure would do to it. The *far* cost is that of some way ahead: the units that stay, those that
arrive by then, and the risk that they outnumber what the replicas within their reach can serve.
"""

import math
from typing import NamedTuple

import numpy as np

from cdnbench.toolkit import Array, Floats, Ints
from cdnbench_builtin.common.compiling import subkernel
from cdnbench_builtin.tracks.elastic.matcher import Matcher, rematch
from cdnbench_builtin.tracks.elastic.problem import Problem

#: The kinds of change.
ADD, REMOVE = 0, 1


class Outlook(NamedTuple):
    """`arriving` [K, C] counts units of the next event, in which a share `leaving` [K, C] goes.

    Far ahead, a share `kept` of today's units is left and `fresh` [K, C] have come. There an
    unserved unit costs `shortage`, and a served one at most `farthest`. The near cost counts for
    the time `dwell`, and the far for `horizon`. Taking one of a site's n free places costs
    `crowding` / n, since an urgent replica at a full site needs two changes.
    """

    arriving: Floats
    leaving: Floats
    fresh: Floats
    kept: float
    shortage: float
    farthest: float
    dwell: float
    horizon: float
    crowding: float


class Reach(NamedTuple):
    """`distance` is [S, C]. A pool is a set of `sites` [P, S], and the `clients` [P, C] that no
    other site can serve."""

    distance: Floats
    sites: Array
    clients: Floats


class Tables(NamedTuple):
    """`units` [K, C] are present, and `growing` [C] is 1 where another may arrive.

    `near` and `both` [K, kinds, S] are what a change adds to the near cost, and to both costs with
    its price. `entry` [K or 1, kinds · S + 1, C] is the cost of one more unit at a client after
    each change, and last after none.
    """

    units: Floats
    growing: Floats
    replicas: Ints
    near: Floats
    both: Floats
    entry: Floats


@subkernel
def cost_changes(
    problem: Problem, reach: Reach, outlook: Outlook, tables: Tables, work: Matcher, content: int
) -> None:
    """Fill in one content's part of the tables."""
    units, replicas, rows = tables.units[content], tables.replicas[content], 0
    for c in range(len(units)):
        if units[c] > 0:
            work.client[rows], work.units[rows] = c, units[c]
            rows += 1
    sites, entry = len(replicas), tables.entry[content % len(tables.entry)]
    near_now = far_now = 0.0
    for change in range(2 * sites, -1, -1):
        kind, s = divmod(change, sites)
        step = 1 if kind == ADD else -1 if kind == REMOVE else 0
        if replicas[s] + step < 0:
            tables.near[content, kind, s] = tables.both[content, kind, s] = np.inf
            continue
        replicas[s] += step
        holders, travelled, unserved = rematch(problem, work, rows, replicas)
        replicas[s] -= step
        near = step * problem.replica_cost + travelled + problem.unserved_cost * unserved
        near -= _saved_by_departures(work, rows, holders, outlook.leaving[content])
        _price_entries(reach.distance, work, (rows, holders), problem.unserved_cost, entry[change])
        far = step * problem.replica_cost + outlook.kept * travelled
        for c in range(len(units)):
            near += outlook.arriving[content, c] * tables.growing[c] * entry[change, c]
            far += outlook.fresh[content, c] * min(entry[change, c], outlook.farthest)
        if not step:
            near_now, far_now = near, far
            continue
        tables.near[content, kind, s] = outlook.dwell * (near - near_now)
        tables.both[content, kind, s] = (
            tables.near[content, kind, s]
            + outlook.horizon * (far - far_now + 1e-9 * far_now)
            + (problem.add_cost + problem.remove_cost) / 2
        )
    _add_risks(problem.replica_capacity, reach, outlook, tables, content)


@subkernel
def _saved_by_departures(work: Matcher, rows: int, holders: int, leaving: Floats) -> float:
    saved = 0.0
    for i in range(rows):
        last = np.inf
        for h in range(holders + 1):
            last = min(last, work.cost[i, h] + work.price[h])
        saved += leaving[work.client[i]] * work.units[i] * last
    return saved


@subkernel
def _price_entries(
    distance: Floats, work: Matcher, shape: tuple[int, int], penalty: float, entry: Floats
) -> None:
    """What one more unit at each client would add to the matching in `work`."""
    # What it costs to make room for a unit at each holder, by moving others on: Bellman and Ford.
    (rows, holders), room = shape, work.label
    for h in range(holders + 1):
        room[h] = penalty * max(0.0, 1 - work.spare[h])
    for _ in range(holders):
        settled = True
        for i in range(rows):
            elsewhere = penalty
            for h in range(holders):
                elsewhere = min(elsewhere, work.cost[i, h] + room[h])
            for h in range(holders):
                if work.flow[i, h] > 0 and elsewhere - work.cost[i, h] < room[h] - 1e-9 * penalty:
                    room[h], settled = elsewhere - work.cost[i, h], False
        if settled:
            break
    for c in range(len(entry)):
        entry[c] = penalty
    for h in range(holders):
        away, extra = distance[work.site[h]], room[h]
        for c in range(len(entry)):
            entry[c] = min(entry[c], away[c] + extra)


@subkernel
def _add_risks(each: float, reach: Reach, outlook: Outlook, tables: Tables, content: int) -> None:
    """Charge each change for what it does to the units that the pools will be short of."""
    replicas, weight = tables.replicas[content], outlook.horizon * outlook.shortage
    for pool in range(len(reach.sites)):
        staying, fresh, held = 0.0, 0.0, 0
        for c in range(len(tables.growing)):
            staying += reach.clients[pool, c] * tables.units[content, c] * outlook.kept
            fresh += reach.clients[pool, c] * outlook.fresh[content, c]
        for s in range(len(replicas)):
            held += reach.sites[pool, s] * replicas[s]
        mean, deviation = staying + fresh, math.sqrt((1 - outlook.kept) * staying + fresh)
        now = _overflow(mean, deviation, held, each)
        for kind in (ADD, REMOVE):
            then = _overflow(mean, deviation, held + (1 if kind == ADD else -1), each)
            for s in range(len(replicas)):
                tables.both[content, kind, s] += reach.sites[pool, s] * weight * (then - now)


@subkernel
def _overflow(mean: float, deviation: float, replicas: int, each: float) -> float:
    """The expected units beyond what the replicas serve, if their number is about normal."""
    excess = mean - replicas * each if replicas > 0 else mean
    if replicas <= 0 or abs(excess) >= 6 * deviation:
        return max(excess, 0.0)
    z = excess / deviation
    density, chance = math.exp(-z * z / 2) / math.sqrt(2 * math.pi), math.erfc(-z / 2**0.5) / 2
    return min(mean, deviation * density + excess * chance)
