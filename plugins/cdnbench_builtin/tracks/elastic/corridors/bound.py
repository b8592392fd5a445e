"""A Lagrangian lower bound, raised by the volume algorithm.

Three kinds of constraint get a price a unit of time: that each row is served or paid for; that a
site's replicas fit; and a rounding cut, which says that the last replica that a content needs
counts in full. `max_changes` is dropped. What is left is one timeline for each site and content.
"""

from typing import NamedTuple

import numpy as np

from cdnbench.toolkit import Floats, Ints
from cdnbench_builtin.common.compiling import inlined, kernel
from cdnbench_builtin.common.volume import Ascent, propose, update
from cdnbench_builtin.tracks.elastic.corridors.sample_path import SamplePath
from cdnbench_builtin.tracks.elastic.problem import Problem

_MOST_LEVELS = 64


class Parts(NamedTuple):
    """A number for each row, for each t · K + k, and for each t · S + s."""

    row: Floats
    cut: Floats
    storage: Floats


class Bound:
    """`value` is proven from the start, and `improve` raises it."""

    def __init__(self, problem: Problem, path: SamplePath) -> None:
        self._problem, self._path = problem, path
        self._group = np.repeat(np.arange(len(path.start) - 1), np.diff(path.start))
        contents, sites = path.most.shape
        units = np.bincount(self._group, path.amount, len(path.start) - 1)
        each = np.minimum(problem.replica_capacity, units)
        needed = np.ceil(np.divide(units, each, out=np.zeros(len(units)), where=each > 0))
        self._rest = np.where(needed > 0, units - (needed - 1) * each, 0.0).clip(min=0)
        self._needed = needed
        self._room = np.tile(np.minimum(problem.room, path.most.sum(axis=0)), len(path.duration))
        share = path.duration / path.duration.sum()
        shares = Parts(share[self._group // contents], share.repeat(contents), share.repeat(sites))
        self._share, self._ends = np.concatenate(shares), np.cumsum([len(x) for x in shares[:2]])

        nearest = np.minimum(problem.distance.min(axis=1), problem.unserved_cost)[path.client]
        self.value = float(shares.row @ (path.amount * nearest))
        self.improvable = path.most.max() <= _MOST_LEVELS
        spare = problem.unserved_cost - nearest.max(initial=0)
        last = np.minimum(spare, problem.replica_cost / np.maximum(self._rest, 1e-100))
        prices = np.concatenate([nearest, last * (needed > 0), np.zeros(len(self._room))])
        weight = np.divide(1, self._share, out=np.zeros(len(prices)), where=self._share > 0)
        self._ascent = Ascent.start(prices, weight, 0.1, 0)._replace(growth=1.3, patience=4)

    def improve(self, upper: float) -> None:
        """One step. `upper` is the objective of some solution."""
        prices = propose(self._ascent, min(upper, 2 * self.value or upper))
        prices = prices.clip(0, self._problem.unserved_cost * max(1.0, self._rest.max()))
        value, slope = self._relaxed(prices)
        update(self._ascent, prices, value, self._share * slope)
        self.value = max(self.value, value)

    def _relaxed(self, prices: Floats) -> tuple[float, Floats]:
        """The relaxation's optimum at these prices, and how far it breaks each constraint."""
        problem, path, price = self._problem, self._path, Parts(*np.split(prices, self._ends))
        used = Parts(*np.split(np.zeros(len(prices)), self._ends))
        own = _timelines(problem, path, price, self._rest, used) / path.duration.sum()
        left = path.amount * (price.row + price.cut[self._group] > problem.unserved_cost)
        own += problem.unserved_cost * (self._share[: len(left)] @ left)
        cut = self._rest * (self._needed - used.cut) - np.bincount(self._group, left, len(used.cut))
        slope = np.concatenate([path.amount - used.row - left, cut, used.storage - self._room])
        # The margin covers rounding in sums whose terms are far larger than the result.
        margin = 1e-12 * (self._share * prices) @ np.abs(slope)
        return float(own + (self._share * prices) @ slope - margin), slope


@kernel(allocates=True)
def _timelines(
    problem: Problem, path: SamplePath, price: Parts, rest: Floats, used: Parts
) -> float:
    """Solve every timeline, add up what they use, and return their cost without the prices."""
    (contents, sites), periods, total = path.most.shape, len(path.duration), 0.0
    came_from = np.empty((periods, _MOST_LEVELS + 1), np.int8)
    value, order = np.empty(_MOST_LEVELS + 1), np.empty(len(problem.distance), np.int64)
    profit = np.empty(len(order))
    capacity, start, client, amount = problem.replica_capacity, path.start, path.client, path.amount
    for k in range(contents):
        for s in range(sites):
            levels, distance = path.most[k, s] + 1, problem.distance[:, s]
            if levels == 1:
                continue
            for n in range(levels):
                value[n] = 0.0
            for t in range(periods):
                for n in range(levels):
                    came_from[t, n] = n
                for n in range(1, levels):
                    if value[n - 1] + problem.add_cost < value[n]:
                        value[n] = value[n - 1] + problem.add_cost
                        came_from[t, n] = came_from[t, n - 1]
                for n in range(levels - 2, -1, -1):
                    if value[n + 1] + problem.remove_cost < value[n]:
                        value[n] = value[n + 1] + problem.remove_cost
                        came_from[t, n] = came_from[t, n + 1]
                g = t * contents + k
                running = (
                    problem.replica_cost + price.storage[t * sites + s] - price.cut[g] * rest[g]
                )
                rows = _rank(start[g], start[g + 1], client, price.row, distance, order, profit)
                i, earned, filled = 0, 0.0, 0.0
                for n in range(1, levels):
                    while i < rows and filled + amount[order[i]] <= n * capacity:
                        earned += amount[order[i]] * profit[i]
                        filled += amount[order[i]]
                        i += 1
                    partly = (n * capacity - filled) * profit[i] if i < rows else 0.0
                    value[n] += path.duration[t] * (n * running - earned - partly)
            n = 0
            for other in range(levels):
                if value[other] < value[n]:
                    n = other
            for t in range(periods - 1, -1, -1):
                if n:
                    g, free, rate = t * contents + k, n * capacity, n * problem.replica_cost
                    used.cut[g] += n
                    used.storage[t * sites + s] += n
                    rows = _rank(start[g], start[g + 1], client, price.row, distance, order, profit)
                    for i in range(rows):
                        served = min(free, amount[order[i]])
                        free -= served
                        used.row[order[i]] += served
                        rate += served * distance[client[order[i]]]
                    total += path.duration[t] * rate
                before = int(came_from[t, n])
                total += max((n - before) * problem.add_cost, (before - n) * problem.remove_cost)
                n = before
    return total


@inlined
def _rank(
    first: int, end: int, client: Ints, price: Floats, distance: Floats, order: Ints, profit: Floats
) -> int:
    """Sort the rows that are worth serving, best first, and return their number."""
    rows = 0
    for row in range(first, end):
        gain = price[row] - distance[client[row]]
        if gain > 0:
            i = rows
            while i and profit[i - 1] < gain:
                order[i], profit[i] = order[i - 1], profit[i - 1]
                i -= 1
            order[i], profit[i] = row, gain
            rows += 1
    return rows
