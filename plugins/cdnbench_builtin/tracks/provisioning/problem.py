"""A `provisioning` instance in the form that the kernels work on."""

import math
from typing import NamedTuple

import numpy as np

from cdnbench import Instance, Routing, Solution
from cdnbench.toolkit import Array, Floats, Ints, allowance
from cdnbench_builtin.common.compiling import FAST_SUMS, subkernel


class Problem(NamedTuple):
    """The requested contents alone, with content k's demand in rows `start[k]:start[k + 1]`.

    `price` [C, S] is what serving a unit costs. It is inf where a site is out of reach, and there
    `distance` is 0, so that no product of the two is NaN. `target` is a content's greatest mean
    distance. An origin's copy is paid for already: it costs nothing here, and takes no storage.
    `most_load` is the capacity with the referee's tolerance, which a bound must allow for.
    The last two fields are [S, C], for the kernels that run along a content's rows.
    """

    start: Ints
    client: Ints
    amount: Floats
    price: Floats
    distance: Floats
    target: Floats
    size: Floats
    origin: Ints
    capacity: Floats
    most_load: Floats
    storage: Floats
    open_cost: Floats
    storage_cost: Floats
    price_by_site: Floats
    distance_by_site: Floats

    @property
    def num_sites(self) -> int:
        return len(self.capacity)

    @property
    def num_contents(self) -> int:
        return len(self.size)

    def content(self) -> Ints:
        """Each row's content."""
        return np.repeat(np.arange(self.num_contents), np.diff(self.start))

    def asked(self) -> Floats:
        """Each content's whole demand."""
        return total(self.content(), self.amount, self.num_contents)

    def at_origin(self) -> Array:
        """[K, S]: the copies that every placement holds."""
        return self.origin[:, None] == np.arange(self.num_sites)

    def bulk(self) -> Floats:
        """[K, S]: the storage that each replica takes."""
        return np.where(self.at_origin(), 0.0, self.size[:, None])

    def holding_cost(self) -> Floats:
        """[K, S]: what each replica costs to store, or inf if it could never fit."""
        bulk = self.bulk()
        return np.where(bulk <= self.storage, bulk * self.storage_cost, np.inf)

    def served(self, plan: "Plan") -> Floats:
        """[K, S]: what each site serves of each content."""
        shape = self.num_contents, self.num_sites
        cell = self.content()[plan.row] * self.num_sites + plan.site
        return total(cell, plan.amount, math.prod(shape)).reshape(shape)

    def room(self, held: Array) -> Floats:
        """The storage that the replicas `held` [K, S] leave at each site."""
        return np.asarray(self.storage - (self.bulk() * held).sum(axis=0))

    def has_capacity(self, sites: Array) -> Array:
        """Whether the `sites` [..., S] have the capacity for all demand."""
        demand = self.amount.sum()
        return np.asarray(sites @ np.minimum(self.capacity, demand) >= demand * (1 - 1e-9))

    def fixed_cost(self, held: Array) -> float:
        """What the replicas `held` [K, S] and their sites cost."""
        content, site = np.nonzero(held & ~self.at_origin())
        stored = self.size[content] @ self.storage_cost[site]
        return float(stored + self.open_cost @ held.any(axis=0))

    def ceiling(self) -> float:
        """More than any solution costs."""
        dearest = np.where(np.isfinite(self.price), self.price, 0).max(axis=1)
        serving = self.amount @ dearest[self.client]
        most = serving + self.open_cost.sum() + self.storage_cost.sum() * self.size.sum()
        return float(1.01 * most) or 1.0

    def rows_of(self, contents: Ints) -> Ints:
        counts = self.start[contents + 1] - self.start[contents]
        offset = self.start[contents] - (counts.cumsum() - counts)
        return np.arange(counts.sum()) + np.repeat(offset, counts)

    def part(self, contents: Ints) -> "Problem":
        """The same sites, with only some of the contents."""
        rows, counts = self.rows_of(contents), self.start[contents + 1] - self.start[contents]
        return self._replace(
            start=np.append(0, counts.cumsum()),
            client=self.client[rows],
            amount=self.amount[rows],
            target=self.target[contents],
            size=self.size[contents],
            origin=self.origin[contents],
        )


class Plan(NamedTuple):
    """A routing of a problem's rows. It implies the placement: a site holds what it serves."""

    row: Ints
    site: Ints
    amount: Floats


class Reduction:
    """An instance as a `problem`, and the way back. Its origins cost `sunk` in every solution."""

    def __init__(self, instance: Instance) -> None:
        self.instance, demand, rules = instance, instance.demand, instance.rules
        asking = np.flatnonzero(demand.amount > 0)
        self.rows = asking[np.lexsort((demand.client[asking], demand.content[asking]))]
        counts = np.bincount(demand.content[asking], minlength=instance.num_contents)
        self.contents = np.flatnonzero(counts)

        published = instance.origin >= 0
        origins = instance.origin[published]
        stored = total(origins, instance.size[published], instance.num_sites)
        is_origin = np.bincount(origins, minlength=instance.num_sites) > 0
        self.sunk = float(stored @ instance.storage_cost + instance.open_cost @ is_origin)

        within_reach = np.isfinite(instance.distance)
        distance = np.ascontiguousarray(np.where(within_reach, instance.distance, 0.0))
        price = instance.serve_cost + rules["distance_cost"] * distance
        price = np.ascontiguousarray(np.where(within_reach, price, np.inf))
        target = rules["max_mean_distance"][self.contents]
        storage = allowance(instance, "storage", instance.storage, share=0.999)
        capacity = np.where(instance.capacity < demand.amount.sum(), instance.capacity, np.inf)
        self.problem = Problem(
            start=np.append(0, counts[self.contents].cumsum()),
            client=demand.client[self.rows],
            amount=demand.amount[self.rows],
            price=price,
            distance=distance,
            target=np.where(target < distance.max(), target, np.inf),
            size=instance.size[self.contents],
            origin=instance.origin[self.contents],
            capacity=capacity,
            most_load=allowance(instance, "demand", capacity),
            storage=np.where(storage < instance.size.sum(), (storage - stored).clip(0), np.inf),
            open_cost=np.where(is_origin, 0.0, instance.open_cost),
            storage_cost=instance.storage_cost.copy(),
            price_by_site=price.T.copy(),
            distance_by_site=distance.T.copy(),
        )

    def solution(self, plan: Plan) -> Solution:
        """The plan's routing, with the replicas that it uses and the origins' copies."""
        instance, row = self.instance, self.rows[plan.row]
        held = np.arange(instance.num_sites)[:, None] == instance.origin
        held[plan.site, instance.demand.content[row]] = True
        return Solution(held, Routing(row, 0, plan.site, plan.amount))


@subkernel(allocates=True, fastmath=FAST_SUMS)
def columns(problem: Problem, k: int) -> tuple[Floats, Floats]:
    """The prices and distances [S, rows] of content k's rows."""
    client = problem.client[problem.start[k] : problem.start[k + 1]]
    price, distance = problem.price_by_site, problem.distance_by_site
    everyone = len(client) == price.shape[1]
    for i in range(len(client)):
        everyone &= client[i] == i
    if everyone:
        return price, distance
    own = np.empty((2, len(price), len(client)))
    for s in range(len(price)):
        for i in range(len(client)):
            own[0, s, i], own[1, s, i] = price[s, client[i]], distance[s, client[i]]
    return own[0], own[1]


def total(index: Ints, weights: Floats, length: int) -> Floats:
    """`weights` added up by `index`."""
    return np.bincount(index, weights, length).astype(np.float64, copy=False)
