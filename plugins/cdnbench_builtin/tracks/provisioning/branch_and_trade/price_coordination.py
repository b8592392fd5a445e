"""Choosing every content's holders among given sites, with prices in place of capacities.

Contents take turns to anneal their holders. After each turn a site's price follows its load, so
with many contents the loads settle close to the capacities. No routing is solved. This is
price-directed decomposition (Lasdon, "Optimization Theory for Large Systems"), and the prices are
the multipliers of the capacities.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from cdnbench.toolkit import Array, Floats, Ints
from cdnbench_builtin.common.compiling import FAST_SUMS, kernel, subkernel
from cdnbench_builtin.tracks.provisioning.branch_and_trade import holders
from cdnbench_builtin.tracks.provisioning.branch_and_trade.holders import (
    Content,
    Penalties,
    cost_of,
)
from cdnbench_builtin.tracks.provisioning.problem import Plan, Problem

# The work between two looks at the clock, in moves times pairs of a row and a site.
_SLICE = 200_000_000
# A load of twice the capacity moves the price by these shares of a unit's cost: for as long as it
# lasts, and for good in each sweep.
_PROPORTIONAL, _INTEGRAL = 0.3, 0.15
# In shares of what one of a content's replicas costs.
_TEMPERATURE = 0.05


class Draft(NamedTuple):
    """Holders [K, S], what they would like to serve, and each site's price for a unit of it.

    `site` is each row's favourite holder, or -1.
    """

    held: Array
    served: Floats
    load_price: Floats
    site: Ints

    @classmethod
    def of(cls, problem: Problem, plan: Plan, load_price: Floats) -> "Draft":
        served, site = problem.served(plan), np.full(len(problem.amount), -1)
        site[plan.row] = plan.site
        return cls(served > 0, served, load_price, site)


class _Sweep(NamedTuple):
    """`holding` and `bulk` are [K, S]; `paid` is each content's cost without its prices."""

    holding: Floats
    bulk: Floats
    sites: Array
    room: Floats
    load: Floats
    paid: Floats
    penalties: Penalties
    ceiling: float


class PriceCoordination:
    def __init__(
        self, problem: Problem, rng: np.random.Generator, seconds_left: Callable[[], float]
    ) -> None:
        self._problem, self._rng, self._seconds_left = problem, rng, seconds_left
        self._holding, self._bulk = problem.holding_cost(), problem.bulk()
        self._ceiling = problem.ceiling()
        self._penalties, self._share = Penalties.of(problem), problem.asked() / problem.amount.sum()

    def improve(
        self, draft: Draft, sites: Array, size_price: Floats, sweeps: int, moves: int
    ) -> float:
        """Improve the draft in place, and estimate the cost of the solution that it leads to.

        A replica outside `sites` pays for its whole site, and a unit of size pays `size_price` too.
        """
        problem = self._problem
        surcharge = self._bulk * size_price + problem.open_cost * ~sites
        sweep = _Sweep(
            holding=self._holding + surcharge,
            bulk=self._bulk,
            sites=sites,
            room=problem.room(draft.held),
            load=draft.served.sum(axis=0),
            paid=np.zeros(problem.num_contents),
            penalties=self._penalties,
            ceiling=self._ceiling,
        )
        turns = moves * len(problem.amount) * problem.num_sites // _SLICE
        unit = 0.0
        for _ in range(sweeps):
            order = self._rng.permutation(problem.num_contents)
            for some in np.array_split(order, min(len(order), 1 + turns)):
                if not self._seconds_left():
                    return np.inf
                _take_turns(problem, sweep, draft, some, self._share, unit, moves, self._rng)
            paid = sweep.paid - (surcharge * draft.held).sum(axis=1)
            usual = np.median(paid / self._share).clip(0, self._ceiling)
            unit = float(usual / problem.amount.sum())
        used = draft.held.any(axis=0)
        excess = np.where(used & (draft.load_price > 0), sweep.load - problem.capacity, 0)
        return float(paid.sum() + problem.open_cost @ used + draft.load_price @ excess)


@kernel(allocates=True, fastmath=FAST_SUMS)
def _take_turns(
    problem: Problem,
    sweep: _Sweep,
    draft: Draft,
    contents: Ints,
    share: Floats,
    unit: float,
    moves: int,
    rng: np.random.Generator,
) -> None:
    sites = len(draft.load_price)
    scratch = np.empty(sites, np.bool_), np.empty(sites, np.bool_)
    holding, load_price, options = np.empty(sites), np.empty(sites), np.empty(sites, np.int64)
    for k in contents:
        held, served = draft.held[k], draft.served[k]
        for s in range(sites):
            overload = -1.0
            if problem.capacity[s] < np.inf:
                overload = min(2.0, sweep.load[s] / max(problem.capacity[s], 1e-100) - 1)
            if sweep.sites[s] or overload > 0:
                draft.load_price[s] = max(
                    0.0, draft.load_price[s] + _INTEGRAL * unit * overload * share[k]
                )
            load_price[s] = max(0.0, draft.load_price[s] + _PROPORTIONAL * unit * overload)
            sweep.load[s], served[s] = sweep.load[s] - served[s], 0.0
            sweep.room[s] += sweep.bulk[k, s] * held[s]
            fits = held[s] or sweep.bulk[k, s] <= sweep.room[s]
            holding[s] = sweep.holding[k, s] if fits and problem.capacity[s] > 0 else np.inf
            held[s] &= holding[s] < np.inf
        content = holders.content_of(problem, k, holding, load_price, sweep.penalties)
        # Only a content that the chosen sites cannot serve goes on to look at the others.
        for anywhere in (False, True):
            count = 0
            for s in range(sites):
                options[count] = s
                count += (sweep.sites[s] or anywhere) and holding[s] < np.inf
            cost, w = _anneal(content, held, draft.held, options[:count], moves, rng, scratch)
            if w < sweep.penalties.distance and cost < sweep.ceiling:
                break
        site = draft.site[problem.start[k] : problem.start[k + 1]]
        holders.route(content, held, w, site)
        for i in range(len(site)):
            holder = site[i]
            served[holder] += content.amount[i] if holder >= 0 else 0.0
        for s in range(sites):
            sweep.load[s] += served[s]
            sweep.room[s] -= sweep.bulk[k, s] * held[s]
            cost -= load_price[s] * served[s]
        sweep.paid[k] = cost


@subkernel(fastmath=FAST_SUMS)
def _anneal(
    content: Content,
    best: Array,
    others: Array,
    options: Ints,
    moves: int,
    rng: np.random.Generator,
    scratch: tuple[Array, Array],
) -> tuple[float, float]:
    """Leave the best holders that were seen in `best`. Returns their cost and price of distance."""
    (held, varied), temperature = scratch, 0.0
    for s in range(len(best)):
        held[s] = best[s]
    for s in options:
        temperature += _TEMPERATURE * content.holding[s] / len(options)
    now, w = cost_of(content, held, 0.0, np.inf)
    least, best_w = now, w
    for _ in range(moves):
        holders.vary(held, others, options, rng, varied)
        cutoff = now - temperature * np.log(1 - rng.random())
        cost, its_w = cost_of(content, varied, w, cutoff)
        if cost < cutoff:
            held, varied, now, w = varied, held, cost, its_w
            if now < least:
                least, best_w = now, w
                for s in range(len(best)):
                    best[s] = held[s]
    return least, best_w
