"""A Lagrangian bound, whose subproblems are one for each download and one for each site.

These constraints have multipliers, called prices: that a slot is served what its download asks of
it, a server's bandwidth (in all, and for each replica), a content's need for a holder, and storage.
Each site still keeps to its storage with integer replicas wherever `best_timeline` can, so the
bound may pass the linear relaxation of the exact model.
"""

from typing import NamedTuple

import numpy as np

from cdnbench.toolkit import Array, Floats
from cdnbench_builtin.common.compiling import kernel
from cdnbench_builtin.tracks.streaming.flow_annealing.site_subproblem import (
    best_timeline,
    new_tables,
)
from cdnbench_builtin.tracks.streaming.problem import Problem, Rules

_MOMENTUM, _MEMORY = 0.7, 0.97


class Prices(NamedTuple):
    """Views of one vector, with an entry for each priced constraint."""

    slot: Floats
    bandwidth: Floats
    replica_bandwidth: Floats
    holder: Floats
    storage: Floats


class SortedPrices(NamedTuple):
    """[slots, S]: each slot's sites and their serving costs, the cheapest first."""

    site: Array
    price: Floats


class Relaxation:
    """`step` moves the prices along a subgradient. `mean` averages the recent placements."""

    def __init__(self, problem: Problem, rules: Rules) -> None:
        """For a true bound, `rules` must have all the storage that the referee allows."""
        everything = problem.volume.sum()
        self._problem = problem._replace(
            bandwidth=np.minimum(problem.bandwidth, everything),
            loss=np.minimum(problem.loss, problem.beyond),
        )
        storage = np.minimum(rules.storage, rules.size.sum() * (1 + 1e-9))
        self._rules = rules._replace(storage=storage)
        order = np.argsort(problem.slots.price, axis=1)
        self._costs = SortedPrices(
            order.astype(np.int32), np.take_along_axis(problem.slots.price, order, 1)
        )
        self._tables = new_tables(len(problem.bandwidth), len(rules.size))
        self.held, self.mean = rules.must.copy(), np.zeros(rules.must.shape)
        self._profit = np.zeros(rules.must.shape)
        self._copy_cost = np.tile(rules.copy_cost, len(problem.bandwidth))[:, None]
        self.bound = 0.0
        self._set_scales()

    def step(self, length: float, bias: float = 0.0) -> None:
        """A `bias`, as a share of a copy's cost, rewards the replicas that were mostly held and
        fines the others. That drives `mean` to integers, which is a dive, and proves no bound."""
        problem, rules, prices = self._problem, self._rules, self._split(self.prices)
        self._slack[:], slack = 0.0, self._split(self._slack)
        self._profit[:] = bias * self._copy_cost * (self.mean - 0.5)
        paid = _solve_downloads(problem, prices.slot, slack.slot)
        _replica_profits(problem, rules, self._costs, prices, self._profit)
        sites = range(self.held.shape[1])
        earned = sum(best_timeline(self._profit, rules, s, self.held, self._tables) for s in sites)
        _serve_slots(problem, self._costs, prices, self.held, slack)
        earned += self._finish_subgradient(prices, slack)
        value = problem.offset + paid - earned - rules.copy_cost.sum()
        if not bias:
            # The terms may nearly cancel, so their rounding errors are allowed for.
            self.bound = max(self.bound, value - 1e-12 * (paid + abs(earned)))
        _ascend(self.prices, self._slack, self._direction, self._scales, length)
        self.mean += (1 - _MEMORY) * (self.held - self.mean)

    def _finish_subgradient(self, prices: Prices, slack: Prices) -> float:
        """Complete the subgradient, and return what the priced limits are worth."""
        bandwidth, rules = self._problem.bandwidth, self._rules
        held = self.held.reshape(len(bandwidth), -1, bandwidth.shape[1])
        needed = rules.may.any(axis=1)
        sent = slack.replica_bandwidth.reshape(held.shape)
        slack.bandwidth[:] = sent.sum(axis=1) - bandwidth
        sent -= held * bandwidth[:, None]
        slack.holder[:] = needed - self.held.sum(axis=1)
        slack.storage[:] = rules.size @ held - rules.storage
        limits = (prices.bandwidth * bandwidth).sum() + (prices.storage @ rules.storage).sum()
        return float(limits - prices.holder @ needed)

    def _set_scales(self) -> None:
        """Give each constraint a typical violation, and a typical price."""
        problem, rules, slots = self._problem, self._rules, self._problem.slots
        cheapest = self._costs.price[:, 0]
        usual = self._costs.price[:, min(2, slots.price.shape[1] - 1)]
        usual = np.minimum(np.where(usual < np.inf, usual, cheapest), problem.loss[slots.download])
        weight = slots.limit / (slots.limit.sum() or 1.0)
        copying = rules.copy_cost.sum() / (problem.volume.sum() or 1.0)
        byte = usual @ weight + copying or problem.loss.mean()
        replica = byte * problem.volume.sum() / rules.may.sum() + rules.copy_cost.mean()
        count = len(weight) + 2 * problem.bandwidth.size + rules.may.size + len(rules.may)
        self.prices, self._slack, self._direction = np.zeros((3, count))
        self._scales = np.ones((2, count))
        violation, price = map(self._split, self._scales)
        bandwidth = np.repeat(problem.bandwidth, len(rules.size), axis=0)
        for view, typical in zip(
            violation,
            (slots.limit, problem.bandwidth, bandwidth, np.ones(1), rules.storage),
            strict=True,
        ):
            view[:] = np.where(np.greater(typical, 0), typical, 1.0)
        storing = replica / (rules.size.mean() or 1.0)
        for view, typical in zip(
            price, (0.3 * byte, byte, byte, replica, 0.3 * storing), strict=True
        ):
            view[:] = typical
        self._split(self.prices).slot[:] = usual

    def _split(self, vector: Floats) -> Prices:
        servers, cells = self._problem.bandwidth.shape, self.held.shape
        shapes = [self._problem.slots.limit.shape, servers, cells, cells[:1], servers]
        parts = np.split(vector, np.cumsum([np.prod(shape) for shape in shapes[:-1]]))
        return Prices(*(part.reshape(shape) for part, shape in zip(parts, shapes, strict=True)))


@kernel
def _solve_downloads(problem: Problem, price: Floats, asked: Floats) -> float:
    """Each download fills its cheapest slots, or loses its bytes. Returns what all pay."""
    slots, paid = problem.slots, 0.0
    for download in range(len(problem.volume)):
        left = problem.volume[download]
        while left > 0:
            chosen, least = -1, problem.loss[download]
            for entry in range(problem.start[download], problem.start[download + 1]):
                slot = problem.by_download[entry]
                if asked[slot] < slots.limit[slot] and price[slot] + slots.wait[slot] < least:
                    chosen, least = slot, price[slot] + slots.wait[slot]
            amount = left if chosen < 0 else min(left, slots.limit[chosen])
            if chosen >= 0:
                asked[chosen] = amount
            paid, left = paid + least * amount, left - amount
    return paid


@kernel
def _replica_profits(
    problem: Problem, rules: Rules, costs: SortedPrices, prices: Prices, profit: Floats
) -> None:
    """Add to `profit` what each replica would earn in its period."""
    slots, sites = problem.slots, profit.shape[1]
    for cell in range(len(profit)):
        period, content = divmod(cell, len(rules.size))
        for site in range(sites):
            profit[cell, site] += (
                prices.holder[cell]
                + prices.replica_bandwidth[cell, site] * problem.bandwidth[period, site]
                - prices.storage[period, site] * rules.size[content]
            )
    for slot in range(len(slots.limit)):
        cell, period = slots.cell[slot], slots.period[slot]
        for rank in range(sites):
            margin, site = prices.slot[slot] - costs.price[slot, rank], costs.site[slot, rank]
            if margin <= 0:
                break
            margin -= prices.bandwidth[period, site] + prices.replica_bandwidth[cell, site]
            profit[cell, site] += max(margin, 0.0) * slots.limit[slot]


@kernel
def _serve_slots(
    problem: Problem, costs: SortedPrices, prices: Prices, held: Array, slack: Prices
) -> None:
    """Every holder serves each slot that pays it a margin."""
    slots = problem.slots
    for slot in range(len(slots.limit)):
        cell, period = slots.cell[slot], slots.period[slot]
        for rank in range(held.shape[1]):
            margin, site = prices.slot[slot] - costs.price[slot, rank], costs.site[slot, rank]
            if margin <= 0:
                break
            sending = prices.bandwidth[period, site] + prices.replica_bandwidth[cell, site]
            served = slots.limit[slot] * (held[cell, site] & (margin > sending))
            slack.slot[slot] -= served
            slack.replica_bandwidth[cell, site] += served


@kernel
def _ascend(
    prices: Floats, slack: Floats, direction: Floats, scales: Floats, length: float
) -> None:
    """Prices span orders of magnitude, so each moves in proportion to itself and its scale."""
    for i in range(len(prices)):
        direction[i] += (1 - _MOMENTUM) * (slack[i] / scales[0, i] - direction[i])
        step = length * (prices[i] + scales[1, i]) * min(max(direction[i], -2.0), 2.0)
        prices[i] = max(0.0, prices[i] + step)
