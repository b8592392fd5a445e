"""The optimal policy, as a semi-Markov decision process (SMDP).

It is section III of Bartolini, Lo Presti and Petrioli, "Optimal Dynamic Replica Placement in
Content Delivery Networks".

The paper's state x = (a, r) is a pair of states of two spaces, `demands` and `placements`. Its
decision d is named here by the placement that it leads to, which takes effect at the next event.
λ and μ are the process's arrival and departure rates, and Γ is the `uniform_rate`. Relative value
iteration stands in for the paper's linear program, and has the same optimum.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from cdnbench import Observation, Run, Setting, Skip
from cdnbench.toolkit import Array, Floats, Ints
from cdnbench_builtin.common.compiling import kernel
from cdnbench_builtin.tracks.elastic.problem import (
    Problem,
    Process,
    match_all,
    problem_of,
    process_of,
    units_of,
    useful_replicas,
)
from cdnbench_builtin.tracks.elastic.state_space import StateSpace, Steps, cheapest_within, log_size

_MOST_STATES, _MOST_COUNTS = 20_000_000, 100_000_000
# The iteration ends once the long-run cost is known to the first share. If time runs out before
# that, the policy is still played as long as the cost is known to the second.
_CONVERGED, _CLOSE_ENOUGH = 1e-7, 1e-3
# What a fast machine needs: to sweep one state, to match one content, and to play one period.
_SWEEP_SECONDS, _MATCHING_SECONDS, _PLAY_SECONDS = 1e-8, 1e-6, 1e-4
# The error shrinks by a factor of e in about the time that a unit stays.
_STAYS_TO_CONVERGE = 15


class Events(NamedTuple):
    """Demand state a moves to `target[i]` at `rate[i]`, for i from `start[a]` to `start[a + 1]`.

    `uniform_rate` is a little above the highest total, so that the uniformised chain is aperiodic.
    """

    start: Ints
    target: Ints
    rate: Floats
    uniform_rate: float


class DecisionProcess:
    """The states, with their `cost` a unit of time and the best `decision` found so far.

    Both are indexed by demand, then placement. Raises `Skip` where the process is not known, or
    where `seconds` would not do to solve it.
    """

    def __init__(self, setting: Setting, seconds: float = math.inf) -> None:
        self.problem, self.process = problem, process = problem_of(setting), _known(setting)
        units = np.full(setting.num_clients, int(min(process.max_units, 2**31)))
        most_units = (process.arrival > 0) * units
        reaching = most_units @ np.isfinite(problem.distance).astype(np.float64)
        most_replicas = useful_replicas(problem, reaching)
        _check_size(process, (most_units, units), (most_replicas, problem.room), seconds)

        self.demands = StateSpace(most_units, units)
        self.placements = StateSpace(most_replicas, problem.room)
        self.events = _events(self.demands, process)
        self.travelled, self.unserved = _matchings(problem, self.demands, self.placements)
        self.replicas = self.placements.counts.sum(axis=(1, 2))
        self.cost = self.travelled + problem.unserved_cost * self.unserved
        self.cost += problem.replica_cost * self.replicas
        self.decision = np.tile(np.arange(len(self.placements)), (len(self.demands), 1))
        self._value = np.zeros(self.cost.shape)
        #: The optimal long-run cost lies between these.
        self.low, self.high = 0.0, math.inf

    def solve(self, go_on: Callable[[], bool] = lambda: True) -> None:
        """Iterate until the long-run cost is known, or `go_on` says no."""
        if self.problem.max_changes == 0:
            self._value[:] = cost = self.demand_shares() @ self.cost
            self.low = self.high = cost.min()
        spare = np.empty(self.cost.shape)
        while not self.known_to(_CONVERGED) and go_on():
            tables = (self.cost, self._value, spare, self.decision)
            self.low, self.high = _sweep(self.problem, self.events, self.placements.steps, *tables)
            self._value, spare = spare, self._value

    def known_to(self, share: float) -> bool:
        rounding = 1e-12 * self.cost[-1, 0]
        return self.high - self.low <= share * abs(self.low) + rounding

    def first_placement(self) -> int:
        """The best placement for a system that starts empty."""
        return int(self._value[0].argmin())

    def demand_shares(self) -> Floats:
        """The long-run share of time in each demand state: truncated Poisson at each client."""
        from scipy.special import gammaln, softmax, xlogy

        arrival, departure, _ = self.process
        load = np.divide(arrival, departure, out=np.zeros(arrival.shape), where=arrival > 0)
        counts = self.demands.counts
        return np.asarray(softmax((xlogy(counts, load) - gammaln(counts + 1)).sum(axis=(1, 2))))


def optimal_policy(
    setting: Setting, run: Run, share: float = 0.9, sweeps: float = math.inf
) -> Callable[[Observation], Array]:
    """Solve the process in a `share` of the time left and at most `sweeps`, and follow it."""
    seconds = share * run.seconds_left()
    seconds -= min(_PLAY_SECONDS * setting.num_periods, seconds / 2)
    deadline, done = run.seconds_left() - seconds, 0

    def go_on() -> bool:
        nonlocal done
        done += 1
        return done <= sweeps and run.seconds_left() > deadline

    model = DecisionProcess(setting, seconds)
    model.solve(go_on)
    if not model.known_to(_CLOSE_ENOUGH):
        raise Skip(
            f"its {model.cost.size:,} states did not converge in {done - 1} sweeps "
            f"and {seconds:.2g} s"
        )
    placement = model.first_placement()

    def step(seen: Observation) -> Array:
        nonlocal placement
        if seen.period:
            demand = model.demands.index(units_of(setting, seen.demand))
            placement = model.decision[demand, placement]
        return np.asarray(model.placements.counts[placement].T)

    return step


def _known(setting: Setting) -> Process:
    if (pairs := setting.num_clients * setting.num_contents) > _MOST_STATES:
        raise Skip(f"{pairs:,} pairs of a client and a content make far too many states")
    process = process_of(setting)
    if process is None:
        raise Skip("it needs rules/arrival_rate and rules/departure_rate, which are not given")
    if process.max_units == math.inf:
        raise Skip("without rules/max_units, demand has infinitely many states")
    if (process.departure[process.arrival > 0] == 0).any():
        raise Skip("some units arrive and never leave, so there is no long run to optimise")
    return process


def _check_size(
    process: Process, demands: tuple[Ints, Ints], placements: tuple[Ints, Ints], seconds: float
) -> None:
    """Each state space is given by its limits."""
    digits = [log_size(*demands), log_size(*placements)]
    states = f"{10 ** sum(digits):,.0f}" if sum(digits) < 10 else f"about 10^{sum(digits):.0f}"
    widest = max(
        digits[0] + math.log10(demands[0].size), digits[1] + math.log10(placements[0].size)
    )
    if sum(digits) > math.log10(_MOST_STATES) or widest > math.log10(_MOST_COUNTS):
        raise Skip(f"it has {states} states, too many to hold in memory")
    departure = np.where(process.arrival > 0, process.departure, 0.0)
    fastest = np.maximum(process.arrival.sum(axis=0), demands[1] * departure.max(axis=0)).sum()
    sweeps = _STAYS_TO_CONVERGE * fastest / departure[departure > 0].min(initial=math.inf)
    one_content = log_size(demands[0][:1], demands[1]) + log_size(placements[0][:1], placements[1])
    needed = 10 ** sum(digits) * sweeps * _SWEEP_SECONDS + 10**one_content * _MATCHING_SECONDS
    if needed > seconds:
        raise Skip(f"its {states} states need about {needed:.2g} s, and it has {seconds:.2g} s")


def _events(demands: StateSpace, process: Process) -> Events:
    lower, upper, cell = demands.steps
    leaving = demands.counts.reshape(len(demands), -1)[upper, cell]
    source, target = np.concatenate([lower, upper]), np.concatenate([upper, lower])
    rate = np.concatenate([process.arrival.flat[cell], process.departure.flat[cell] * leaving])
    order = np.argsort(source, kind="stable")
    start = np.searchsorted(source[order], np.arange(len(demands) + 1))
    highest = float(np.bincount(source, rate).max(initial=0))
    return Events(start, target[order], rate[order], 1.1 * highest or 1.0)


def _matchings(problem: Problem, demands: StateSpace, placements: StateSpace) -> Floats:
    """[2, demands, placements]: the distance travelled, and the units unserved."""
    total = np.zeros((2, len(demands), len(placements)))
    for content in np.flatnonzero(demands.most.any(axis=1)).tolist():
        units, row = demands.of_content(content)
        replicas, column = placements.of_content(content)
        total += match_all(problem, units.astype(np.float64), replicas)[:, row[:, None], column]
    return total


@kernel(allocates=True)
def _sweep(
    problem: Problem,
    events: Events,
    steps: Steps,
    cost: Floats,
    value: Floats,
    updated: Floats,
    decision: Ints,
) -> tuple[float, float]:
    """One step of relative value iteration. Returns bounds on the optimal long-run cost."""
    demands, placements = cost.shape
    tick, ahead = 1 / events.uniform_rate, np.empty(placements)
    low, high, anchor = np.inf, -np.inf, value[0, 0]
    for a in range(demands):
        total = 0.0
        for r in range(placements):
            ahead[r] = 0.0
        for i in range(events.start[a], events.start[a + 1]):
            rate, after = events.rate[i], value[events.target[i]]
            total += rate
            for r in range(placements):
                ahead[r] += rate * after[r]
        prices = (total * problem.add_cost, total * problem.remove_cost)
        cheapest_within(ahead, steps, problem.max_changes, prices, decision[a])
        for r in range(placements):
            gain = cost[a, r] + ahead[r] - total * value[a, r]
            low, high = min(low, gain), max(high, gain)
            updated[a, r] = value[a, r] + gain * tick - anchor
    return low, high
