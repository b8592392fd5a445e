"""The Lagrangian bound, in which a client pays a multiplier and need not be served exactly once.

Each open site earns what the clients' multipliers exceed its costs by, and the most profitable
sites open (Beasley, "Lagrangean heuristics for location problems"). At best this is the bound of
the linear relaxation.
"""

import copy

import numpy as np

from cdnbench.toolkit import Array, Floats
from cdnbench_builtin.common import volume
from cdnbench_builtin.common.compiling import kernel
from cdnbench_builtin.common.location.problem import Lists, Location, nearest_sites

# It covers the sums' rounding, and the order of costs that differ only in their last bits.
_ROUNDING = 2e-10
_SETTLING_STEPS = 500
_DIVING, _DIVING_STEP = 12, 0.02


class Relaxation:
    """`opened` is how far each site is open, on average, and `profit` what it earns, likewise."""

    def __init__(self, problem: Location, depth: int, multipliers: Floats) -> None:
        sites = len(problem.open_cost)
        self._problem = problem
        self._lists, self._horizon = nearest_sites(problem, np.arange(sites), depth)
        scale = np.maximum(multipliers - problem.weight * problem.cost.min(axis=1), 0)
        scale = scale + (scale.mean() or 1.0) * problem.weight / problem.weight.mean()
        start = np.minimum(multipliers, self._horizon)
        self._ascent = volume.Ascent.start(start, scale, 0.3, 0)
        self._steps = 0
        self.opened, self.profit = np.zeros(sites), np.zeros(sites)
        self._fixed = np.zeros(sites, bool)

    @property
    def bound(self) -> float:
        return self._ascent.value

    @property
    def converged(self) -> bool:
        return self._ascent.step < 1e-5

    def ascend(self, target: float) -> None:
        """One step of the volume algorithm, towards the cost of a known solution."""
        problem, self._steps = self._problem, self._steps + 1
        # A short memory climbs quickly from the start, and a long one gets nearer to the top.
        age = min(1.0, self._steps / _SETTLING_STEPS)
        self._ascent = self._ascent._replace(blend=0.4 - 0.32 * age, patience=int(4 + 10 * age))
        # Past its horizon, a client's list would miss sites that earn from it.
        trial = np.minimum(volume.propose(self._ascent, target), self._horizon)
        profit = _earnings(self._lists, trial, len(self.opened)) - problem.open_cost
        liking = np.where(self._fixed, np.inf, profit)
        taken = liking > 0
        if np.count_nonzero(taken) > problem.most:
            taken[np.argpartition(-liking, problem.most)[problem.most :]] = False
        value = (1 - _ROUNDING) * trial.sum() - (1 + _ROUNDING) * (profit @ taken)
        slope = 1 - _servers(self._lists, trial, taken)
        slope[(trial >= self._horizon) & (slope > 0)] = 0
        share = volume.update(self._ascent, trial, float(value), slope)
        self.opened += share * (taken - self.opened)
        self.profit += share * (profit - self.profit)

    def fixing(self, rng: np.random.Generator) -> "Relaxation | None":
        """One step of a dive: a copy in which a few half-open sites must open; None without any.

        Its bound holds only for solutions with those sites.
        """
        doubtful = np.flatnonzero((self.opened > 0.2) & (self.opened < 0.85) & ~self._fixed)
        room = self._problem.most - np.count_nonzero(self._fixed)
        if not (len(doubtful) and room):
            return None
        liking = self.opened[doubtful] + 0.5 * rng.random(len(doubtful))
        chosen = doubtful[np.argsort(-liking)[: min(room, 1 + len(doubtful) // _DIVING)]]
        made = copy.copy(self)
        made._ascent, made._fixed = copy.deepcopy(self._ascent), self._fixed.copy()
        made.opened, made.profit = self.opened.copy(), self.profit.copy()
        made._fixed[chosen] = True
        made._ascent.state[volume.STEP] = max(made._ascent.step, _DIVING_STEP)
        return made


@kernel(allocates=True)
def _earnings(lists: Lists, multipliers: Floats, sites: int) -> Floats:
    start, index, cost = lists
    earned = np.zeros(sites)
    for client, multiplier in enumerate(multipliers):
        for at in range(np.uint64(start[client]), np.uint64(start[client + 1])):
            if cost[at] >= multiplier:
                break
            earned[index[at]] += multiplier - cost[at]
    return earned


@kernel(allocates=True)
def _servers(lists: Lists, multipliers: Floats, taken: Array) -> Floats:
    """How many of the `taken` sites earn from each client."""
    start, index, cost = lists
    servers = np.empty(len(multipliers))
    for client, multiplier in enumerate(multipliers):
        low, high = start[client], start[client + 1]
        # A search by halves reads few of the costs, which are most of the memory.
        while low < high:
            middle = (low + high) // 2
            low, high = (middle + 1, high) if cost[middle] < multiplier else (low, middle)
        count = 0
        for at in range(np.uint64(start[client]), np.uint64(low)):
            count += taken[index[at]]
        servers[client] = count
    return servers
