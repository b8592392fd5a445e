"""The demand of every period, and a cache of what its matchings cost."""

from typing import NamedTuple

import numpy as np

from cdnbench import Instance
from cdnbench.toolkit import Array, Floats, Ints
from cdnbench_builtin.common.compiling import subkernel
from cdnbench_builtin.tracks.elastic.matcher import Matcher, new_matcher, rematch
from cdnbench_builtin.tracks.elastic.problem import Problem, useful_replicas

_MOST_REMEMBERED = 2**21


class SamplePath(NamedTuple):
    """Period t asks for content k in rows `start[t · K + k]:start[t · K + k + 1]`, one a client.

    `most` [K, S] is the number of replicas beyond which none is ever of use.
    """

    start: Ints
    client: Ints
    amount: Floats
    duration: Floats
    most: Ints


class Cache(NamedTuple):
    """A hash table that forgets on a clash. A key adds up its demand's and its replicas' own."""

    demand_key: Array
    site_key: Array
    key: Array
    cost: Floats
    work: Matcher


def path_of(instance: Instance, problem: Problem) -> SamplePath:
    demand, clients, contents = instance.demand, instance.num_clients, instance.num_contents
    demand = demand.take(demand.amount > 0)
    keys = (demand.period * contents + demand.content) * clients + demand.client
    order = np.argsort(keys, kind="stable")
    first = np.flatnonzero(np.diff(keys[order], prepend=-1))
    group, client = np.divmod(keys[order[first]], clients)
    amount = np.add.reduceat(demand.amount[order], first).astype(np.float64)
    groups = instance.num_periods * contents
    peak = np.bincount(group, amount, groups).reshape(-1, contents).max(axis=0)
    most = useful_replicas(problem, np.outer(peak, np.isfinite(problem.distance).any(axis=0)))
    start = np.searchsorted(group, np.arange(groups + 1))
    return SamplePath(start, client, amount, instance.duration.copy(), most)


def cache_for(path: SamplePath, rng: np.random.Generator) -> Cache:
    def keys(count: int) -> Array:
        return rng.integers(2**64, size=count, dtype=np.uint64)

    bits = path.amount.view(np.uint64) * (keys(1) | 1)
    mixed = (bits ^ (bits >> 32)) + keys(path.client.max(initial=0) + 1)[path.client]
    mixed = (mixed ^ (mixed >> 31)) * (keys(1) | 1)
    running = np.concatenate([keys(1), mixed ^ (mixed >> 29)]).cumsum()
    size = min(_MOST_REMEMBERED, 64 * len(path.duration) * path.most.size + 1)
    tables = np.zeros(size, np.uint64), np.full(size, -1.0)
    work = new_matcher(path.client.max(initial=0) + 1, path.most.shape[1])
    return Cache(np.diff(running[path.start]), keys(path.most.shape[1]), *tables, work)


@subkernel
def cost_rate(
    problem: Problem, path: SamplePath, cache: Cache, group: int, replicas: Ints
) -> float:
    """What one content's `replicas` [S] cost a unit of time, under the demand of t · K + k."""
    key, count = cache.demand_key[group], 0
    for s in range(len(replicas)):
        key += cache.site_key[s] * np.uint64(replicas[s])
        count += replicas[s]
    if path.start[group] == path.start[group + 1]:
        return problem.replica_cost * count
    slot = (key >> np.uint64(20)) % np.uint64(len(cache.key))
    if cache.key[slot] != key or cache.cost[slot] < 0:
        work, first, end = cache.work, path.start[group], path.start[group + 1]
        for row in range(first, end):
            work.client[row - first], work.units[row - first] = path.client[row], path.amount[row]
        _, travelled, unserved = rematch(problem, work, end - first, replicas)
        cache.key[slot] = key
        cache.cost[slot] = travelled + problem.unserved_cost * unserved
    return float(cache.cost[slot] + problem.replica_cost * count)
