"""Matching request units to replicas on `elastic`."""

import numpy as np
from numba import njit

from cdnbench.fields import Array, Floats, Ints
from cdnbench.instance import Instance
from cdnbench.solution import Solution
from cdnbench.tracks.score import ROUTING_TOLERANCE, Flows, allowance
from cdnbench.tracks.transport import transport


def within_max_distance(instance: Instance) -> Floats:
    """[C, S]: the distances, with inf for those past `max_distance`."""
    most = allowance(instance.rules["max_distance"], ROUTING_TOLERANCE)
    return np.where(instance.distance <= most, instance.distance, np.inf)


def match(instance: Instance, solution: Solution) -> Flows:
    """The cheapest matching of each period and content. A flow's weight is its units."""
    demand, held, contents = instance.demand, solution.replicas, instance.num_contents
    row_key = demand.period * contents + demand.content
    rows = np.flatnonzero(demand.amount > 0)
    rows = rows[np.argsort(row_key[rows], kind="stable")]
    held_key = held.period * contents + held.content
    holders = np.argsort(held_key, kind="stable")
    at, site, units = _match_groups(
        row_key[rows],
        demand.client[rows],
        demand.amount[rows],
        held_key[holders],
        held.site[holders],
        held.count[holders] * instance.rules["replica_capacity"],
        within_max_distance(instance),
        float(instance.rules["unserved_cost"]),
    )
    row = rows[at]
    return Flows(row, demand.period[row], site, units, instance.distance[demand.client[row], site])


@njit(cache=True)
def _match_groups(
    row_key: Ints,
    client: Ints,
    amount: Floats,
    held_key: Ints,
    held_site: Ints,
    capacity: Floats,
    distance: Floats,
    unserved_cost: float,
) -> tuple[Array, Array, Array]:
    """Rows and replicas come sorted by key. Each key is a transport problem of its own."""
    found_row, found_site, found_units = [0][:0], [0][:0], [0.0][:0]
    first = 0
    while first < len(row_key):
        last = np.searchsorted(row_key, row_key[first], side="right")
        low = np.searchsorted(held_key, row_key[first])
        high = np.searchsorted(held_key, row_key[first], side="right")
        start = np.zeros(last - first + 1, np.int64)
        holder = np.empty((last - first) * (high - low), np.int64)
        cost, arcs = np.empty(len(holder)), 0
        for i in range(first, last):
            for h in range(low, high):
                if distance[client[i], held_site[h]] < np.inf:
                    holder[arcs], cost[arcs] = h - low, distance[client[i], held_site[h]]
                    arcs += 1
            start[i - first + 1] = arcs
        penalty = np.full(last - first, unserved_cost)
        flow, _ = transport(
            amount[first:last], penalty, capacity[low:high], start, holder[:arcs], cost[:arcs]
        )
        for i in range(first, last):
            for a in range(start[i - first], start[i - first + 1]):
                if flow[a] > 0:
                    found_row.append(i)
                    found_site.append(held_site[low + holder[a]])
                    found_units.append(flow[a])
        first = last
    return np.array(found_row), np.array(found_site), np.array(found_units)
