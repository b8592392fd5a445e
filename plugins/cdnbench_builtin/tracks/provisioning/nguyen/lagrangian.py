"""The subgradient procedure of the paper's appendix.

The paper's μ is `multiplier` here: the price of breaking "a site serves only what it holds" (5e).
Its P1 is the placement subproblem, P2 the routing subproblem, x is `held`, r the `plan`, λ a
row's `amount`, and φ the `step`.
"""

import itertools

import numpy as np

import cdnbench
from cdnbench import Instance, Run, Skip
from cdnbench.toolkit import Array, Floats, Ints
from cdnbench_builtin.common.compiling import kernel
from cdnbench_builtin.tracks.provisioning.incumbent import PlanIncumbent
from cdnbench_builtin.tracks.provisioning.nguyen.subproblems import PlacementProblem, RoutingProblem
from cdnbench_builtin.tracks.provisioning.problem import Plan, Problem, Reduction
from cdnbench_builtin.tracks.provisioning.routing import MOST_LIMITS, count_limits

_MOST_MULTIPLIERS = 50_000_000
_OVERSHOOT = 1.05


def lagrangian(instance: Instance, run: Run) -> None:
    multipliers = np.count_nonzero(instance.demand.amount) * instance.num_sites
    if multipliers > _MOST_MULTIPLIERS:
        raise Skip(
            f"it needs {multipliers:,} multipliers, one for each demand row and site, "
            f"and has room for {_MOST_MULTIPLIERS:,}"
        )
    incumbent = PlanIncumbent(Reduction(_as_provisioning(instance)), run)
    if (limits := count_limits(incumbent.problem)) > MOST_LIMITS:
        raise Skip(
            f"its routing subproblem has {limits:,} capacities and distance targets, "
            f"and it can solve for {MOST_LIMITS:,}"
        )
    if not incumbent.proven:
        _iterate(instance, incumbent, run)
    incumbent.flush()


def _iterate(instance: Instance, incumbent: PlanIncumbent, run: Run) -> None:
    problem, sunk = incumbent.problem, incumbent.reduction.sunk
    most_replicas = instance.rules.get("max_replicas", np.full(instance.num_contents, np.inf))
    placing = PlacementProblem(problem, most_replicas[incumbent.reduction.contents])
    routing = RoutingProblem(problem, incumbent.seconds_left)
    multiplier = np.zeros((len(problem.amount), problem.num_sites + 1))
    step, stalled, best, ceiling = run.params["step"], 0, 0.0, problem.ceiling()
    for _ in itertools.islice(itertools.count(), run.params["iterations"] or None):
        if (routed := routing.solve(multiplier)) is None:
            return
        plan, routing_value = routed
        held, placing_value = placing.solve(multiplier)
        lower = placing_value + routing_value
        _recover(instance, incumbent, plan)
        incumbent.prove(lower + sunk)
        close = incumbent.cost <= incumbent.bound * (1 + run.params["gap"])
        if close or not incumbent.seconds_left():
            return

        best, stalled = (lower, 0) if lower > best else (best, stalled + 1)
        if stalled == run.params["patience"]:
            step, stalled = step * run.params["decay"], 0
        # Only limits that the paper does not have can leave it without an upper bound.
        aim = _OVERSHOOT * (min(incumbent.upper, ceiling) + sunk) - (lower + sunk)
        if aim <= 0 or not _step_multipliers(problem, plan, held, step * aim, multiplier):
            return


def _as_provisioning(instance: Instance) -> Instance:
    """`latency` is the case in which only distance has a price, and nothing limits serving."""
    if instance.track == "provisioning":
        return instance
    free = {"capacity": None, "open_cost": None, "storage_cost": None, "serve_cost": None}
    return instance.replace(track="provisioning", rules={"distance_cost": 1}, **free)


def _recover(instance: Instance, incumbent: PlanIncumbent, plan: Plan) -> None:
    """Place each content wherever the routing serves it from, and offer that solution.

    Where this breaks a limit on storage or replicas, the busiest replicas stay.
    """
    problem, used = incumbent.problem, incumbent.problem.served(plan)
    if instance.track == "provisioning" and (problem.room(used > 0) >= 0).all():
        incumbent.offer_plan(plan)
        return
    served = np.zeros((instance.num_sites, instance.num_contents))
    served[:, incumbent.reduction.contents] = used.T
    worth = served / np.maximum(instance.size, 1e-100)
    score = cdnbench.score(instance, cdnbench.repair(instance, served > 0, priority=worth))
    if (solution := score.solution) is not None:
        incumbent.offer(score.cost, lambda: solution)


def _step_multipliers(
    problem: Problem, plan: Plan, held: Floats, aim: float, multiplier: Floats
) -> bool:
    """Step (14). Returns whether the subgradient was other than zero."""
    order = np.argsort(plan.row, kind="stable")
    first = np.searchsorted(plan.row[order], np.arange(len(problem.amount) + 1))
    flows = (first, plan.site[order], plan.amount[order])
    slope, squares = np.zeros((2, problem.num_sites))
    _move(problem, flows, held, 0.0, multiplier, slope, squares)
    if (squared := sum(squares.tolist())) > 0:
        _move(problem, flows, held, aim / squared, multiplier, slope, squares)
    return bool(squared > 0)


@kernel
def _move(
    problem: Problem,
    flows: tuple[Ints, Ints, Floats],
    held: Array,
    length: float,
    multiplier: Floats,
    slope: Floats,
    squares: Floats,
) -> None:
    """Move the multipliers `length` along the subgradient, and add up its `squares` by site."""
    first, site, amount = flows
    for k in range(len(held)):
        for r in range(problem.start[k], problem.start[k + 1]):
            asked = problem.amount[r]
            for s in range(len(slope)):
                slope[s] = -asked * held[k, s]
            for flow in range(first[r], first[r + 1]):
                slope[site[flow]] += amount[flow]
            for s in range(len(slope)):
                squares[s] += slope[s] * slope[s]
                multiplier[r, s] = max(0.0, multiplier[r, s] + length * slope[s])
