import itertools

import numpy as np
import pytest
from scipy import optimize

import cdnbench
from cdnbench_builtin.tracks.provisioning import simplex
from cdnbench_builtin.tracks.provisioning.nguyen import sifting, subproblems
from cdnbench_builtin.tracks.provisioning.problem import Reduction
from cdnbench_builtin.tracks.provisioning.routing import Router
from tests.support import OPTIMA, case, solved


def small(seed, dominant="storage"):
    sizes = {"sites": 4, "clients": 5, "contents": 3, "hops": False, "dominant": dominant}
    return cdnbench.generate("provisioning", sizes, seed=seed)


def literal_p1(problem, multiplier):
    """(11), and the knapsack (12) by trying every set of sites."""
    content = np.repeat(range(problem.num_contents), np.diff(problem.start))
    cost = problem.holding_cost().copy()
    np.subtract.at(cost, content, problem.amount[:, None] * multiplier)
    by_site = problem.open_cost + cost.clip(max=0).sum(axis=0)
    sets = map(np.array, itertools.product([0, 1], repeat=problem.num_sites))
    opened = min((y for y in sets if y @ problem.capacity >= problem.amount.sum()), key=by_site.dot)
    return (cost < 0) * opened, by_site @ opened


def literal_p2(problem, multiplier):
    rows, sites = multiplier.shape
    content = np.repeat(range(problem.num_contents), np.diff(problem.start))
    distance = problem.distance[problem.client, :sites]
    travel = [(distance * (content == k)[:, None]).ravel() for k in range(problem.num_contents)]
    return optimize.linprog(
        (problem.price[problem.client, :sites] + multiplier).ravel(),
        np.vstack([np.tile(np.eye(sites), rows), *travel]),
        np.append(problem.capacity, problem.target * problem.asked()),
        np.repeat(np.eye(rows), sites, axis=1),
        problem.amount,
    ).fun


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("sifted", [False, True])
def test_each_iteration_is_that_of_the_literal_procedure(seed, sifted, monkeypatch):
    """P2 may have several optimal routings, so the literal steps follow the one that was found."""
    if sifted:
        monkeypatch.setattr(sifting, "_FEWEST_ROWS", 1)
    seen, solve = [], subproblems.RoutingProblem.solve

    def spy(self, multiplier):
        plan, value = solve(self, multiplier)
        flow = np.zeros(multiplier[:, :-1].shape)
        np.add.at(flow, (plan.row, plan.site), plan.amount)
        seen.append((self._problem, multiplier[:, :-1].copy(), flow, value))
        return plan, value

    monkeypatch.setattr(subproblems.RoutingProblem, "solve", spy)
    record = solved(small(seed), "lagrangian", {"iterations": 40, "gap": 0, "patience": 3})
    expected, phi, stalled, lower, upper = 0.0, 2.0, 0, 0.0, np.inf
    for problem, multiplier, flow, value in seen:
        assert multiplier == pytest.approx(expected, rel=1e-5, abs=1e-7)
        assert value == pytest.approx(literal_p2(problem, multiplier), rel=1e-6)
        held, placing = literal_p1(problem, multiplier)
        content = np.repeat(range(problem.num_contents), np.diff(problem.start))
        used = np.add.reduceat(flow, problem.start[:-1]) > 0
        cost = (used * problem.holding_cost()).sum() + problem.open_cost @ used.any(axis=0)
        upper = min(upper, cost + (flow * problem.price[problem.client, : flow.shape[1]]).sum())
        lower, stalled = (placing + value, 0) if placing + value > lower else (lower, stalled + 1)
        phi, stalled = (0.8 * phi, 0) if stalled == 3 else (phi, stalled)
        slope = flow - problem.amount[:, None] * held[content]
        expected = (
            multiplier + phi * (1.05 * upper - placing - value) / (slope**2).sum() * slope
        ).clip(0)
    assert len(seen) == 40 and phi < 2
    assert (record.bound, record.objective) == pytest.approx((lower, upper), rel=1e-5)


def cut_off(instance, share, rng):
    cut = rng.random(instance.distance.shape) < share
    return instance.replace(distance=np.where(cut, np.inf, instance.distance))


def in_units(instance, unit):
    demand = instance.demand
    scaled = cdnbench.Demand(demand.client, demand.content, demand.amount * unit)
    names = ("capacity", "open_cost", "storage_cost")
    return instance.replace(demand=scaled, **{n: getattr(instance, n) * unit for n in names})


VARIANTS = {
    "as drawn": lambda instance, _: instance,
    "unreachable sites": lambda instance, rng: cut_off(instance, 0.1, rng),
    "no capacities": lambda instance, _: instance.replace(capacity=None),
    "no targets": lambda instance, _: instance.replace(rules={}),
    "tiny units": lambda instance, _: in_units(instance, 1e-9),
    "huge units": lambda instance, _: in_units(instance, 1e9),
}


def routers(change):
    sizes = {"sites": 12, "clients": 40, "contents": 20, "capacity": 1.5}
    problem = Reduction(change(cdnbench.generate("provisioning", sizes))).problem
    return Router(problem, lambda: 1.0), sifting.SiftingRouter(problem, lambda: 1.0)


@pytest.mark.parametrize("variant", VARIANTS)
def test_sifting_finds_the_same_routings_and_leaves_few_primal_pivots(variant, monkeypatch):
    """Multipliers of 0 leave many ties. Random ones leave none, so each optimum is unique."""
    rng = np.random.default_rng(0)
    plain, sifted = routers(lambda instance: VARIANTS[variant](instance, rng))
    pivots, optimise = [], simplex.optimise
    monkeypatch.setattr(simplex, "optimise", lambda *a: pivots.append(optimise(*a)) or pivots[-1])
    multiplier = np.zeros((800, 13))
    for step in 0, 30, 30, 1e-2, 1e-2, 30:
        multiplier += step * rng.random(multiplier.shape)
        pivots.clear()
        cost = plain.route(np.ones((20, 12), bool), multiplier)
        slow = sum(pivots)
        assert sifted.route_anywhere(multiplier) == pytest.approx(cost, rel=1e-8, abs=0)
        assert not plain.stray and not sifted.stray
        assert not step or abs(sifted.served - plain.served).max() < 1e-7 * plain.served.max()
        assert sum(pivots) - slow <= slow / 20


@pytest.mark.parametrize(
    "change",
    [
        lambda instance: instance.replace(capacity=instance.capacity / 2),
        lambda instance: instance.replace(rules={"max_mean_distance": 0.5}),
        lambda instance: cut_off(instance, 0.8, np.random.default_rng(0)),
    ],
)
def test_sifting_leaves_demand_stray_where_no_routing_meets_the_limits(change):
    plain, sifted = routers(change)
    multiplier = np.zeros((800, 13))
    cost = plain.route(np.ones((20, 12), bool), multiplier)
    assert sifted.route_anywhere(multiplier) == pytest.approx(cost)
    assert sifted.stray == pytest.approx(plain.stray) and sifted.stray > 0


@pytest.mark.parametrize("name", ["provisioning-0", "provisioning-1", "latency-0", "latency-1"])
def test_its_bound_and_solution_enclose_the_optimum(name):
    record = solved(case(name), "lagrangian", {"iterations": 300}, time_limit=600)
    assert 0.7 * OPTIMA[name] < record.bound <= OPTIMA[name] * (1 + 1e-9)
    assert record.objective >= OPTIMA[name] * (1 - 1e-6)


@pytest.mark.parametrize("dominant", ["start-up", "storage", "serving"])
def test_the_generator_makes_the_named_cost_dominate(dominant):
    sizes = {"sites": 10, "clients": 10, "contents": 10, "dominant": dominant}
    instance = cdnbench.generate("provisioning", sizes)
    record = solved(instance, "lagrangian", {"iterations": 200}, time_limit=600)
    held = record.solution.period(0)
    costs = {"start-up": instance.open_cost @ held.any(axis=1)}
    costs["storage"] = instance.storage_cost @ held @ instance.size
    costs["serving"] = record.objective - sum(costs.values())
    assert costs[dominant] > record.objective / 2
