"""The relaxation's kernels: what each content chooses, and how its rows' multipliers move."""

from typing import NamedTuple

import numpy as np

from cdnbench.toolkit import Floats, Ints
from cdnbench_builtin.common.compiling import FAST_EXTREMES, kernel, subkernel
from cdnbench_builtin.common.placement import Layout, Problem, flip
from cdnbench_builtin.tracks.latency.relax_and_pack.assignment import Nearest

# The share of its last direction that a step keeps, which damps the zigzag of subgradients.
_MOMENTUM = 0.7
# A content's steps end once its bound is within this share of its cost, or they are this short.
_CLOSE, _SHORTEST = 1e-4, 0.02
_PATIENCE, _SHRINKING = 3, 0.6


class Duals(NamedTuple):
    """Each row's `multiplier`, a distance, and the `direction` in which it last moved.

    Each site has a `price` for a unit of size, and takes no content above `largest`. The last two
    are scratch for the latest content: its `profit` at each site, and a list of the sites `taken`.
    """

    multiplier: Floats
    direction: Floats
    price: Floats
    largest: Floats
    profit: Floats
    taken: Ints

    def with_own_scratch(self) -> "Duals":
        return self._replace(profit=self.profit.copy(), taken=self.taken.copy())


@subkernel(fastmath=FAST_EXTREMES)
def charges(problem: Problem, layout: Layout, price: Floats, k: int) -> float:
    """What a content pays for storage, but for that at its origin."""
    total, held, origin = 0.0, layout.held[k], problem.origin[k]
    for s in range(len(price)):
        total += price[s] * (held[s] & (s != origin))
    return float(total * problem.size[k])


@subkernel(fastmath=FAST_EXTREMES)
def _choose(problem: Problem, duals: Duals, k: int) -> tuple[float, int]:
    """List a content's origin and its most profitable sites. Returns their profit and number.

    The origin's storage is already taken off the site's, so it is not charged for.
    """
    _, _, price, largest, profit, taken = duals
    sites, size, origin = len(profit), problem.size[k], problem.origin[k]
    for s in range(sites):
        profit[s] = -price[s] * size if size <= largest[s] else -np.inf
    if origin >= 0:
        profit[origin] = 0.0
    for row in range(problem.start[k], problem.start[k + 1]):
        distance, amount = problem.distance[problem.client[row]], problem.amount[row]
        multiplier = duals.multiplier[row]
        for s in range(sites):
            profit[s] += amount * max(multiplier - distance[s], 0.0)
    count, total = 0, 0.0
    for s in range(sites):
        if profit[s] > 0 or s == origin:
            taken[count], count = s, count + 1
    while count > problem.most[k]:
        worst = int(taken[0] == origin)
        for i in range(count):
            if taken[i] != origin and profit[taken[i]] < profit[taken[worst]]:
                worst = i
        taken[worst], count = taken[count - 1], count - 1
    for i in range(count):
        total += profit[taken[i]]
    return float(total), count


@kernel
def share_charges(problem: Problem, duals: Duals, nearest: Nearest, contents: Ints) -> None:
    """Set the multipliers so that each holder's rows pay its charge, as far as it saves them that.

    This is complementary slackness for the placement that `nearest` is up to date for.
    """
    saved, (holder, first, second) = duals.profit, nearest[:3]
    for k in contents:
        rows = range(problem.start[k], problem.start[k + 1])
        for row in rows:
            saved[holder[row]] = 1e-300
        for row in rows:
            saved[holder[row]] += problem.amount[row] * (second[row] - first[row])
        for row in rows:
            s = holder[row]
            share = min(1.0, (s != problem.origin[k]) * problem.size[k] * duals.price[s] / saved[s])
            duals.multiplier[row] = (s >= 0) * (first[row] + share * (second[row] - first[row]))
            duals.direction[row] = 0.0


@kernel
def step_multipliers(
    problem: Problem,
    duals: Duals,
    guide: Layout,
    travel: Floats,
    step: float,
    steps: int,
    contents: Ints,
) -> tuple[float, float]:
    """Up to `steps` steps for each content, towards the cost of its placement in the guide.

    Returns what the rows paid and the sites earned, each content's at its best multipliers.
    """
    all_paid = all_earned = 0.0
    for k in contents:
        cost = travel[k] + charges(problem, guide, duals.price, k)
        best_paid, best_earned, length, misses = 0.0, np.inf, step, 0
        for _ in range(steps):
            (earned, count), paid = _choose(problem, duals, k), 0.0
            for row in range(problem.start[k], problem.start[k + 1]):
                paid += problem.amount[row] * duals.multiplier[row]
            if paid - earned > best_paid - best_earned:
                best_paid, best_earned, misses = paid, earned, 0
            elif (misses := misses + 1) == _PATIENCE:
                length, misses = length * _SHRINKING, 0
            if steps > 1 and (paid - earned >= cost * (1 - _CLOSE) or length < _SHORTEST):
                break
            _move(problem, duals, k, count, length * max(0.0, cost - paid + earned))
        all_paid, all_earned = all_paid + best_paid, all_earned + best_earned
    return all_paid, all_earned


@subkernel
def _move(problem: Problem, duals: Duals, k: int, count: int, rise: float) -> None:
    """Polyak's step for the `count` sites that are taken, which aims to gain `rise`."""
    multiplier, direction, norm = duals.multiplier, duals.direction, 0.0
    rows, origin = range(problem.start[k], problem.start[k + 1]), problem.origin[k]
    for row in rows:
        distance, nearer, level = problem.distance[problem.client[row]], 0, False
        for s in duals.taken[:count]:
            nearer += distance[s] < multiplier[row]
            level |= distance[s] == multiplier[row]
        slope = 0 if level and nearer == 0 else 1 - nearer
        direction[row] += (1 - _MOMENTUM) * (slope - direction[row])
        norm += problem.amount[row] * max(direction[row] ** 2, slope * slope)
    if norm > 1e-100:
        for row in rows:
            c = problem.client[row]
            moved = max(multiplier[row] + rise / norm * direction[row], problem.away[c, 0])
            multiplier[row] = min(moved, problem.distance[c, origin]) if origin >= 0 else moved


@kernel
def adopt_choices(problem: Problem, duals: Duals, into: Layout, contents: Ints) -> None:
    for k in contents:
        count = _choose(problem, duals, k)[1]
        for s in range(len(into.room)):
            if into.held[k, s]:
                flip(problem, into, s, k)
        for s in duals.taken[:count]:
            flip(problem, into, s, k)


@kernel
def keep_cheaper(
    problem: Problem,
    trial: Layout,
    kept: Layout,
    trial_travel: Floats,
    kept_travel: Floats,
    price: Floats,
    contents: Ints,
) -> None:
    for k in contents:
        cost = trial_travel[k] + charges(problem, trial, price, k)
        if cost <= kept_travel[k] + charges(problem, kept, price, k):
            kept_travel[k] = trial_travel[k]
            for s in range(len(price)):
                if kept.held[k, s] != trial.held[k, s]:
                    flip(problem, kept, s, k)


@kernel
def fill_reduced_costs(
    problem: Problem, duals: Duals, guide: Layout, first: int, costs: Floats
) -> None:
    """A row of `costs` for each content from `first` on; inf where no change can be of use."""
    profit, sites = duals.profit, len(duals.profit)
    for k in range(first, first + len(costs)):
        count = _choose(problem, duals, k)[1]
        # Where `max_replicas` binds, a site must beat the best one that is left out.
        bar, others = 0.0, costs[k - first]
        for s in range(sites):
            others[s] = profit[s]
        for s in duals.taken[:count]:
            others[s] = 0.0
        for s in range(sites):
            bar = max(bar, others[s])
        # With an origin to fall back on, a site that no multiplier extends to is of no use.
        optional = problem.origin[k] >= 0 or problem.start[k] == problem.start[k + 1]
        for s in range(sites):
            useless = optional and profit[s] <= -duals.price[s] * problem.size[k]
            if s == problem.origin[k] or (useless and not guide.held[k, s]):
                costs[k - first, s] = np.inf
            else:
                costs[k - first, s] = profit[s] - bar if guide.held[k, s] else bar - profit[s]
