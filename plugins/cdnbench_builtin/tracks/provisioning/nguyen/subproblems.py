"""The two halves into which the relaxed problem falls."""

from collections.abc import Callable

import numpy as np

from cdnbench.toolkit import Floats
from cdnbench_builtin.common.compiling import kernel
from cdnbench_builtin.common.knapsack import fractional_knapsacks
from cdnbench_builtin.tracks.provisioning.nguyen.sifting import SiftingRouter
from cdnbench_builtin.tracks.provisioning.problem import Plan, Problem
from cdnbench_builtin.tracks.provisioning.site_selection import select_sites


class PlacementProblem:
    """P1: a replica earns the multipliers of its demand, and open sites must cover all demand."""

    def __init__(self, problem: Problem, most_replicas: Floats) -> None:
        self._problem, self._bulk, self._at_origin = problem, problem.bulk(), problem.at_origin()
        self._most_copies = np.floor(most_replicas) - (problem.origin >= 0)
        self._holding = problem.holding_cost()

    def solve(self, multiplier: Floats) -> tuple[Floats, float]:
        """The placement [K, S], and its value.

        A limit on storage or on replicas is a relaxation of its own, and the higher one is used.
        """
        problem = self._problem
        earned = np.zeros(self._holding.shape)
        _add_earnings(problem, multiplier, earned)
        cost = self._holding - earned
        choices = [self._open_sites(cost, self._within_storage(cost))]
        if (self._most_copies < problem.num_sites).any():
            choices.append(self._open_sites(cost, self._within_replicas(cost)))
        return max(choices, key=lambda choice: choice[1])

    def _open_sites(self, cost: Floats, held: Floats) -> tuple[Floats, float]:
        """The knapsack (12), over what each site costs if it opens and holds `held` (11)."""
        problem = self._problem
        site_cost = problem.open_cost + (cost.clip(max=0) * held).sum(axis=0)
        free, chosen = np.zeros(problem.num_sites, np.int8), np.empty(problem.num_sites, bool)
        value = select_sites(problem, site_cost, free, chosen)
        return np.where(self._at_origin, 1.0, held * chosen), value

    def _within_storage(self, cost: Floats) -> Floats:
        """The replicas that pay, and where they do not all fit, a fractional knapsack of them."""
        held, storage, bulk = (cost < 0).astype(float), self._problem.storage, self._bulk
        full = (held * bulk).sum(axis=0) > storage
        held.T[full] = fractional_knapsacks(-cost.T[full], bulk.T[full], storage[full])
        return held

    def _within_replicas(self, cost: Floats) -> Floats:
        """The best-paying replicas of each content."""
        rank = np.where(self._at_origin, np.inf, cost).argsort(axis=1).argsort(axis=1)
        return (self._at_origin | (cost < 0) & (rank < self._most_copies[:, None])).astype(float)


class RoutingProblem:
    """P2: the cheapest routing with the multipliers, as if every site held every content."""

    def __init__(self, problem: Problem, seconds_left: Callable[[], float]) -> None:
        self._problem, self._router = problem, SiftingRouter(problem, seconds_left)
        self._capacity = np.nan_to_num(problem.capacity, posinf=0)
        self._travel = np.nan_to_num(problem.target, posinf=0) * problem.asked()

    def solve(self, multiplier: Floats) -> tuple[Plan, float] | None:
        """The routing and its value, or None if there is none or the time is up.

        The value is that of the duals, so no rounding in the simplex method can make it too high.
        """
        router = self._router
        if router.route_anywhere(multiplier) == np.inf or router.stray:
            return None
        load_price, per_distance = router.load_prices(), router.distance_prices()
        value = _cheapest_service(self._problem, multiplier, load_price, per_distance)
        return router.plan(), float(
            value - load_price @ self._capacity - per_distance @ self._travel
        )


@kernel
def _add_earnings(problem: Problem, multiplier: Floats, earned: Floats) -> None:
    for k in range(len(earned)):
        for r in range(problem.start[k], problem.start[k + 1]):
            asked = problem.amount[r]
            for s in range(earned.shape[1]):
                earned[k, s] += asked * multiplier[r, s]


@kernel
def _cheapest_service(
    problem: Problem, multiplier: Floats, load_price: Floats, per_distance: Floats
) -> float:
    value, price, distance = 0.0, problem.price, problem.distance
    for k in range(len(per_distance)):
        for r in range(problem.start[k], problem.start[k + 1]):
            c, least = problem.client[r], np.inf
            for s in range(len(load_price)):
                cost = (
                    price[c, s]
                    + multiplier[r, s]
                    + load_price[s]
                    + per_distance[k] * distance[c, s]
                )
                least = min(least, cost)
            value += problem.amount[r] * least
    return value
