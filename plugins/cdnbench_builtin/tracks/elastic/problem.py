"""An `elastic` setting in the form that kernels take, and what a placement costs in it.

Kernels work on one content at a time, so `units` is [K, C] and `replicas` is [K, S].
"""

import math
from typing import NamedTuple

import numpy as np

from cdnbench import Demand, Setting
from cdnbench.toolkit import Floats, Ints, allowance, transport
from cdnbench_builtin.common.compiling import kernel

_NO_LIMIT = 2**31 - 1


class Problem(NamedTuple):
    """`distance` [C, S] is inf beyond `max_distance`, and `room` [S] is storage in replicas."""

    distance: Floats
    room: Ints
    replica_capacity: float
    replica_cost: float
    unserved_cost: float
    add_cost: float
    remove_cost: float
    max_changes: int


class Process(NamedTuple):
    """The birth-death process: its rates [K, C], and the most units at a client."""

    arrival: Floats
    departure: Floats
    max_units: float


class Matching(NamedTuple):
    """Client c's arcs, `start[c]:start[c + 1]`, carry `flow` to the holders that may serve it.

    `left_over` [C] units are unserved. A site's `price` is what one more unit of capacity saves.
    """

    start: Ints
    site: Ints
    flow: Floats
    left_over: Floats
    spare: Floats
    price: Floats
    travelled: float


def problem_of(setting: Setting) -> Problem:
    rules = setting.rules
    # A bound holds only if it allows all that the referee does.
    farthest = allowance(setting, "distance", rules["max_distance"])
    storage = allowance(setting, "storage", setting.storage)
    return Problem(
        np.ascontiguousarray(np.where(setting.distance <= farthest, setting.distance, np.inf)),
        np.minimum(storage, _NO_LIMIT).astype(np.int64),
        float(rules["replica_capacity"]),
        float(rules["replica_cost"]),
        float(rules["unserved_cost"]),
        float(rules["add_cost"]),
        float(rules["remove_cost"]),
        int(min(float(rules["max_changes"]), _NO_LIMIT)),
    )


def max_units_of(setting: Setting) -> float:
    return float(setting.rules.get("max_units", math.inf))


def process_of(setting: Setting) -> Process | None:
    """The process that drew the demand, or None where the setting does not give its rates."""
    rules = setting.rules
    if "arrival_rate" not in rules or "departure_rate" not in rules:
        return None
    arrival, departure = rules["arrival_rate"].T.copy(), rules["departure_rate"].T.copy()
    return Process(arrival, departure, max_units_of(setting))


def units_of(setting: Setting, demand: Demand) -> Floats:
    """[K, C]: the units of one period's rows."""
    shape = (setting.num_contents, setting.num_clients)
    cell = demand.content * shape[1] + demand.client
    units = np.bincount(cell, demand.amount, shape[0] * shape[1])
    return units.astype(np.float64, copy=False).reshape(shape)


def useful_replicas(problem: Problem, load: Floats) -> Ints:
    """[K, S]: the most replicas that can be of use, if at most `load` units ever reach a site."""
    if problem.replica_capacity == 0:
        return np.zeros(load.shape, np.int64)
    with np.errstate(over="ignore"):
        needed = np.maximum(np.ceil(load / problem.replica_capacity), load > 0)
    return np.minimum(needed, problem.room).astype(np.int64)


@kernel(allocates=True)
def match(problem: Problem, units: Floats, replicas: Ints) -> Matching:
    """One content's cheapest matching of `units` [C] to `replicas` [S]."""
    clients, sites = problem.distance.shape
    left, start, spare = np.empty(clients), np.zeros(clients + 1, np.int64), np.empty(sites)
    for s in range(sites):
        spare[s] = replicas[s] * problem.replica_capacity if replicas[s] else 0.0
    site, cost, arcs = np.empty(clients * sites, np.int64), np.empty(clients * sites), 0
    for c in range(clients):
        for s in range(sites if units[c] > 0 else 0):
            if replicas[s] and problem.distance[c, s] < np.inf:
                site[arcs], cost[arcs] = s, problem.distance[c, s]
                arcs += 1
        start[c + 1] = arcs
    penalty, travelled = np.full(clients, problem.unserved_cost), 0.0
    flow, price = transport(units, penalty, spare, start, site[:arcs], cost[:arcs])
    for c in range(clients):
        unserved = units[c]
        for arc in range(start[c], start[c + 1]):
            travelled += flow[arc] * cost[arc]
            unserved -= flow[arc]
            spare[site[arc]] -= flow[arc]
        # As the referee does, take what rounding leaves of a row for nothing.
        left[c] = unserved if unserved > 1e-12 * units[c] else 0.0
    return Matching(start, site, flow, left, spare, price, travelled)


@kernel(allocates=True)
def match_all(problem: Problem, units: Floats, replicas: Ints) -> Floats:
    """[2, N, M]: the distance travelled and the units left over, by rows of units and replicas."""
    table = np.empty((2, len(units), len(replicas)))
    for i in range(len(units)):
        for j in range(len(replicas)):
            found = match(problem, units[i], replicas[j])
            table[0, i, j], table[1, i, j] = found.travelled, found.left_over.sum()
    return table
