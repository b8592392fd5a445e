"""The Lagrangian relaxation: a lower bound, prices of storage, and placements to start from.

Two rules give way to multipliers. Each row pays a `reach` for not having to be served, and gets
back the difference from every holder that is nearer than that. Each site charges a `price` for its
storage in place of a limit. What remains is solved by each content alone: it takes its most
profitable sites, up to `max_replicas`. Any reaches and any prices ≥ 0 give a valid bound.
"""

from typing import NamedTuple

import numpy as np
from numba import njit

from cdnbench import Run
from cdnbench.toolkit import Array, Floats, Ints
from cdnbench_builtin.algorithms.baselines.layout import Layout, Problem, flip
from cdnbench_builtin.algorithms.latency.service import Service, locate_all, slices
from cdnbench_builtin.algorithms.latency.swaps import Terms, charges, descend
import os
P = lambda n, d: float(os.environ.get(n, d))

# The share of its last direction that a step keeps, which damps the zigzag of subgradients.
_MOMENTUM = P("MOM", 0.7)
_PRICE_STEP = P("PS", 0.3)
_ROUNDING = 1e-12


class Rows(NamedTuple):
    """Each row's multiplier, and the direction in which it last moved."""

    reach: Floats
    heading: Floats


class Choice(NamedTuple):
    """One content's answer to the multipliers: each site's `profit`, and whether it is `taken`."""

    profit: Floats
    taken: Array
    ranking: Ints


class Relaxation:
    """Subgradient ascent, with a step for each content from the gap to its own best placement.

    `guide` holds those placements. They pay the prices, and need not fit the storage.
    """

    def __init__(self, problem: Problem, start: Layout, service: Service, run: Run) -> None:
        self._problem, self._service, self._run = problem, service, run
        self._slices = list(slices(problem))
        self.guide, self._trial = start.copy(), start.copy()
        locate_all(problem, start, service)
        self._travel = service.travel.copy()
        reach = np.where(service.holder >= 0, service.first, 0.0)
        self._rows = Rows(reach, np.zeros(len(reach)))

        self._free = Layout.of_origins(problem).room
        movable = problem.size[np.diff(problem.start) > 0].sum()
        scarce = (self._free < movable) & (self._free >= problem.size.min())
        worth = 0.3 * (reach @ problem.amount or service.penalty * 1e-6)
        price = np.where(scarce, worth / (self._free[scarce].sum() or 1.0), 0.0)
        self._price_range = price * 1e-9, price * 1e9
        self._crowding = np.zeros(len(price))
        self.terms = Terms(price, self._free)
        sites = len(price)
        self._choice = Choice(np.empty(sites), np.empty(sites, bool), np.empty(sites, np.int64))

    def ascend(self, step: float) -> float:
        """Return the bound of the present multipliers, and move them; -inf if time runs out."""
        problem, price = self._problem, self.terms.price
        used, paid, earned = np.zeros(len(price)), 0.0, float(price @ self._free)
        state = (problem, self._rows, self.terms, self._choice, self.guide, self._travel)
        for first, last in self._slices:
            if not self._run.seconds_left():
                return -np.inf
            part = _ascend(*state, used, step, first, last)
            paid, earned = paid + part[0], earned + part[1]
        crowding = np.minimum(used / np.maximum(self._free, 1e-100) - 1, 1)
        self._crowding += (1 - _MOMENTUM) * (crowding - self._crowding)
        price *= np.exp(_PRICE_STEP * step ** P("PE", .5) * self._crowding)
        np.clip(price, *self._price_range, out=price)
        return paid - earned - _ROUNDING * (paid + earned)

    def improve_guide(self) -> None:
        """Search from each content's relaxed choice, and keep the result if it is no worse."""
        problem, trial, service = self._problem, self._trial, self._service
        for first, last in self._slices:
            if not self._run.seconds_left():
                return
            _adopt_choices(problem, self._rows, self.terms, self._choice, trial, first, last)
            descend(problem, trial, service, self.terms, first, last)
            travels = (service.travel, self._travel)
            _keep_cheaper(problem, trial, self.guide, *travels, self.terms.price, first, last)

    def doubtful(self, margin: float, most: int) -> Ints:
        """Up to about `most` cells [K, S] in which the guide might change for under `margin`."""
        cells = np.empty(most + len(self._free), np.int64)
        state = (self._problem, self._rows, self.terms, self._choice, self.guide)
        while (count := _doubtful(*state, margin, cells)) < 0:
            margin = margin / 4 if margin > 1e-100 else -np.inf
        return cells[:count]


@njit(cache=True)
def _choose(problem: Problem, rows: Rows, terms: Terms, choice: Choice, k: int) -> float:
    """Take a content's origin and its most profitable sites. Returns their profit.

    The origin's storage is already taken off the site's, so it is not charged for.
    """
    nearby, distance = problem.nearby, problem.nearby_distance
    profit, taken, ranking = choice
    sites, size, origin = len(profit), problem.size[k], problem.origin[k]
    for s in range(sites):
        profit[s] = -terms.price[s] * size if size <= terms.largest[s] else -np.inf
        taken[s] = False
    if origin >= 0:
        profit[origin], taken[origin] = 0.0, True
    for row in range(problem.start[k], problem.start[k + 1]):
        c, amount, reach = problem.client[row], problem.amount[row], rows.reach[row]
        for rank in range(sites):
            if distance[c, rank] >= reach:
                break
            profit[nearby[c, rank]] += amount * (reach - distance[c, rank])
    count, allowed = 0, max(0, problem.most[k] - (origin >= 0))
    for s in range(sites):
        ranking[count] = s
        count += (profit[s] > 0) & (s != origin)
    if count > allowed:
        _partition(ranking, profit, count, allowed)
    total = profit[origin] if origin >= 0 else 0.0
    for i in range(min(count, allowed)):
        taken[ranking[i]] = True
        total += profit[ranking[i]]
    return float(total)


@njit(cache=True)
def _partition(items: Ints, value: Floats, count: int, wanted: int) -> None:
    """Quickselect: bring the `wanted` of the first `count` items with most value to the front."""
    low, high = 0, count - 1
    while low < high:
        pivot, i, j = value[items[wanted]], low, high
        while i <= j:
            while value[items[i]] > pivot:
                i += 1
            while value[items[j]] < pivot:
                j -= 1
            if i <= j:
                items[i], items[j] = items[j], items[i]
                i, j = i + 1, j - 1
        if j < wanted:
            low = i
        if wanted < i:
            high = j


@njit(cache=True)
def _ascend(
    problem: Problem,
    rows: Rows,
    terms: Terms,
    choice: Choice,
    guide: Layout,
    travel: Floats,
    used: Floats,
    step: float,
    first: int,
    last: int,
) -> tuple[float, float]:
    """One step for these contents. Returns what their rows paid and their sites earned before."""
    nearby, distance, taken = problem.nearby, problem.nearby_distance, choice.taken
    all_paid = all_earned = 0.0
    for k in range(first, last):
        origin, earned = problem.origin[k], _choose(problem, rows, terms, choice, k)
        for s in range(len(used)):
            used[s] += problem.size[k] if taken[s] and s != origin else 0.0
        paid = norm = 0.0
        for row in range(problem.start[k], problem.start[k + 1]):
            c, reach, nearer, level = problem.client[row], rows.reach[row], 0, False
            for rank in range(len(used)):
                if distance[c, rank] > reach:
                    break
                if distance[c, rank] < reach:
                    nearer += taken[nearby[c, rank]]
                else:
                    level |= taken[nearby[c, rank]]
            slope = 0 if level and nearer == 0 else 1 - nearer
            rows.heading[row] += (1 - _MOMENTUM) * (slope - rows.heading[row])
            paid += problem.amount[row] * reach
            norm += problem.amount[row] * max(rows.heading[row] ** 2, P2 * slope**2)
        all_paid, all_earned = all_paid + paid, all_earned + earned
        if norm < 1e-100:
            continue
        cost = travel[k] + charges(problem, guide, terms.price, k)
        cost -= terms.price[origin] * problem.size[k] if origin >= 0 else 0.0
        length = step * max(0.0, cost - paid + earned) / norm
        for row in range(problem.start[k], problem.start[k + 1]):
            c = problem.client[row]
            reach = max(rows.reach[row] + length * rows.heading[row], distance[c, 0])
            rows.reach[row] = min(reach, problem.distance[c, origin]) if origin >= 0 else reach
    return all_paid, all_earned
P2 = 1.0


@njit(cache=True)
def _adopt_choices(
    problem: Problem, rows: Rows, terms: Terms, choice: Choice, into: Layout, first: int, last: int
) -> None:
    for k in range(first, last):
        _choose(problem, rows, terms, choice, k)
        for s in range(len(into.room)):
            if into.held[k, s] != choice.taken[s]:
                flip(problem, into, s, k)


@njit(cache=True)
def _keep_cheaper(
    problem: Problem,
    trial: Layout,
    kept: Layout,
    trial_travel: Floats,
    kept_travel: Floats,
    price: Floats,
    first: int,
    last: int,
) -> None:
    for k in range(first, last):
        cost = trial_travel[k] + charges(problem, trial, price, k)
        if cost <= kept_travel[k] + charges(problem, kept, price, k):
            kept_travel[k] = trial_travel[k]
            for s in range(len(price)):
                if kept.held[k, s] != trial.held[k, s]:
                    flip(problem, kept, s, k)


@njit(cache=True)
def _doubtful(
    problem: Problem,
    rows: Rows,
    terms: Terms,
    choice: Choice,
    guide: Layout,
    margin: float,
    cells: Ints,
) -> int:
    """Fill `cells` by their reduced costs, and return how many there are; -1 if too many."""
    profit, count = choice.profit, 0
    sites = len(profit)
    for k in range(len(problem.size)):
        if count + sites > len(cells):
            return -1
        _choose(problem, rows, terms, choice, k)
        # Where `max_replicas` binds, a site must beat the best one that is left out.
        bar = 0.0
        for s in range(sites):
            bar = bar if choice.taken[s] else max(bar, profit[s])
        for s in range(sites):
            reduced = profit[s] - bar if guide.held[k, s] else bar - profit[s]
            useless = profit[s] <= -terms.price[s] * problem.size[k] and not guide.held[k, s]
            if reduced <= margin and s != problem.origin[k] and not (useless and problem.origin[k] >= 0):
                cells[count] = k * sites + s
                count += 1
    return count
