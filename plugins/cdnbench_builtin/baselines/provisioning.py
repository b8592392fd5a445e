"""The baselines on `provisioning`: adding replicas until capacities and mean distances are met."""

from typing import NamedTuple

import numpy as np

from cdnbench import Instance, Run
from cdnbench.toolkit import Floats, Ints
from cdnbench_builtin.common.compiling import kernel, subkernel
from cdnbench_builtin.common.placement import Layout, Problem, fill, fits, flip

_CELLS_A_SLICE = 1_000_000
_MOST_CELLS = 4_000_000
_ROUNDING = 1e-12


class Supply(NamedTuple):
    """What is left of each site's capacity, its prices, and each content's longest mean distance.

    `opening` falls to 0 once a site is open. `serving` [C, S] is the price of a unit of demand.
    """

    spare: Floats
    opening: Floats
    storing: Floats
    serving: Floats
    target: Floats

    @classmethod
    def of(cls, instance: Instance, layout: Layout) -> "Supply":
        reached = np.isfinite(instance.distance)
        carrying = instance.rules["distance_cost"] * np.where(reached, instance.distance, 0)
        return cls(
            np.array(instance.capacity),
            np.where(layout.held.any(axis=0), 0.0, instance.open_cost),
            np.array(instance.storage_cost),
            np.ascontiguousarray(np.where(reached, instance.serve_cost + carrying, np.inf)),
            np.array(instance.rules["max_mean_distance"]),
        )


def provide(instance: Instance, problem: Problem, layout: Layout, run: Run) -> bool:
    """Serve each content from its nearest holders with capacity left, adding replicas as needed.

    Contents with the tightest mean distance go first. Each addition is the one that makes up the
    most of what is lacking for its price. Returns whether all limits were met; if not, a better
    routing may still meet them.
    """
    supply, asked = Supply.of(instance, layout), problem.asked
    order = np.lexsort((-asked, supply.target))
    order, met = order[asked[order] > 0], True
    step = 1 + _CELLS_A_SLICE // problem.distance.size
    for first in range(0, len(order), step):
        if not run.seconds_left():
            return False
        met &= _provide(problem, layout, supply, order[first : first + step])
    return met


def report_everything(run: Run, problem: Problem, start: Layout) -> None:
    """The last resort where replicas bring capacity: all of them that fit."""
    layout, contents = start.copy(), np.flatnonzero(np.diff(problem.start))
    if len(contents) * len(layout.room) <= _MOST_CELLS:
        at, site = np.divmod(np.arange(len(contents) * len(layout.room)), len(layout.room))
        fill(problem, layout, site, contents[at])
        run.report(layout.solution())


@subkernel
def _serve(
    problem: Problem, layout: Layout, supply: Supply, content: int, spare: Floats
) -> tuple[float, float]:
    """Route a content out of `spare`. Returns how far it falls short, and the cost of serving.

    The shortfall is the share left unserved or, once all is served, the part of the mean distance
    that is past the target. The first always counts for more than the second.
    """
    asked = unserved = travel = cost = 0.0
    for row in range(problem.start[content], problem.start[content + 1]):
        c, left = problem.client[row], problem.amount[row]
        asked += left
        for rank in range(len(spare)):
            s = problem.nearby[c, rank]
            if left <= 0 or problem.away[c, rank] == np.inf:
                break
            if layout.held[content, s]:
                sent = min(left, spare[s])
                left, spare[s] = left - sent, spare[s] - sent
                travel += sent * problem.away[c, rank]
                cost += sent * supply.serving[c, s]
        unserved += left
    if unserved > _ROUNDING * asked:
        return 1 + 1000 * unserved / asked, cost
    allowed = asked * supply.target[content] * (1 + _ROUNDING)
    return (1 - allowed / travel if travel > allowed else 0.0), cost


@kernel(allocates=True)
def _provide(problem: Problem, layout: Layout, supply: Supply, contents: Ints) -> bool:
    met = True
    for k in contents:
        lacking, cost = _serve(problem, layout, supply, k, supply.spare.copy())
        while lacking > 0:
            site, cheapest, after = -1, np.inf, (lacking, cost)
            for s in range(len(layout.room)):
                if not fits(problem, layout, s, k):
                    continue
                layout.held[k, s] = True
                trial = _serve(problem, layout, supply, k, supply.spare.copy())
                layout.held[k, s] = False
                price = supply.opening[s] + supply.storing[s] * problem.size[k] + trial[1] - cost
                if trial[0] < lacking and price / (lacking - trial[0]) < cheapest:
                    site, cheapest, after = s, price / (lacking - trial[0]), trial
            if site < 0:
                met = False
                break
            flip(problem, layout, site, k)
            supply.opening[site] = 0.0
            lacking, cost = after
        _serve(problem, layout, supply, k, supply.spare)
    return met
