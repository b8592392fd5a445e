"""One content's cheapest matching, for searches that price millions of them.

It is `transport`'s method of successive shortest paths, on dense tables of the few clients that ask
and the few sites that hold. It allocates nothing, which would take longer than the matching.
"""

from typing import NamedTuple

import numpy as np

from cdnbench.toolkit import Array, Floats, Ints
from cdnbench_builtin.common.compiling import subkernel
from cdnbench_builtin.tracks.elastic.problem import Problem


class Matcher(NamedTuple):
    """Row i is `units[i]` at `client[i]`, which the caller fills in. Column h is the holder
    `site[h]`, and the column after the holders' takes the units that are left over.

    A column's `price` is what one more unit of its capacity would save. A shortest path reaches
    it by moving the units of `via_row` out of `via_column`.
    """

    client: Ints
    units: Floats
    site: Ints
    spare: Floats
    price: Floats
    cost: Floats
    flow: Floats
    label: Floats
    settled: Array
    via_row: Ints
    via_column: Ints


def new_matcher(clients: int, sites: int) -> Matcher:
    columns = sites + 1
    return Matcher(
        np.empty(clients, np.int64),
        np.empty(clients),
        np.empty(columns, np.int64),
        np.empty(columns),
        np.empty(columns),
        np.empty((clients, columns)),
        np.empty((clients, columns)),
        np.empty(columns),
        np.empty(columns, np.bool_),
        np.empty(columns, np.int64),
        np.empty(columns, np.int64),
    )


@subkernel
def rematch(problem: Problem, work: Matcher, rows: int, replicas: Ints) -> tuple[int, float, float]:
    """Match the first `rows`. Returns the holders' number, the distance and the units left over."""
    cost, flow, spare, price, holders = work.cost, work.flow, work.spare, work.price, 0
    for s in range(len(replicas)):
        if replicas[s]:
            work.site[holders], price[holders] = s, 0.0
            spare[holders] = replicas[s] * problem.replica_capacity
            holders += 1
    spare[holders], price[holders] = np.inf, 0.0
    for i in range(rows):
        cost[i, holders], flow[i, holders] = problem.unserved_cost, 0.0
        best, least, left = holders, problem.unserved_cost, work.units[i]
        for h in range(holders):
            cost[i, h], flow[i, h] = problem.distance[work.client[i], work.site[h]], 0.0
            if cost[i, h] + price[h] < least or (cost[i, h] + price[h] == least and spare[h] > 0):
                best, least = h, cost[i, h] + price[h]
        flow[i, best] = min(left, spare[best])
        spare[best], left = spare[best] - flow[i, best], left - flow[i, best]
        # As the referee does, take what rounding leaves of a row for nothing.
        while left > 1e-12 * work.units[i]:
            left -= _augment(work, i, holders + 1, left)
    travelled = unserved = 0.0
    for i in range(rows):
        unserved += flow[i, holders] if flow[i, holders] > 1e-12 * work.units[i] else 0.0
        for h in range(holders):
            travelled += flow[i, h] * cost[i, h] if flow[i, h] > 0 else 0.0
    return holders, travelled, unserved


@subkernel
def _augment(work: Matcher, row: int, columns: int, most: float) -> float:
    """Send some of a row's units along a shortest path to a column with room. Returns how many."""
    _, _, _, spare, price, cost, flow, label, settled, via_row, via_column = work
    for h in range(columns):
        label[h], settled[h], via_row[h], via_column[h] = cost[row, h] + price[h], False, row, -1
    while True:
        end = columns - 1
        for h in range(columns - 1):
            if not settled[h] and (
                label[h] < label[end] or (label[h] == label[end] and spare[h] > 0)
            ):
                end = h
        if spare[end] > 0:
            break
        settled[end] = True
        for i in range(row + 1):
            if flow[i, end] > 0:
                base = label[end] - cost[i, end] - price[end]
                for h in range(columns):
                    if base + cost[i, h] + price[h] < label[h] and not settled[h]:
                        label[h], via_row[h], via_column[h] = base + cost[i, h] + price[h], i, end
    for h in range(columns):
        if settled[h]:
            price[h] += max(0.0, label[end] - label[h])

    sent, h = min(most, spare[end]), end
    while via_column[h] >= 0:
        sent, h = min(sent, flow[via_row[h], via_column[h]]), via_column[h]
    spare[end], h = spare[end] - sent, end
    while via_column[h] >= 0:
        flow[via_row[h], h] += sent
        flow[via_row[h], via_column[h]] -= sent
        h = via_column[h]
    flow[row, h] += sent
    return sent
