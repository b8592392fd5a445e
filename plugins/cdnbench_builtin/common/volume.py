"""The volume algorithm, which raises a Lagrangian bound along a running mean of subgradients.

Barahona and Anbil, "The volume algorithm: producing primal solutions with a subgradient method"
(Mathematical Programming, 2000). A step has three parts, in Python or inside a kernel:

    trial = propose(ascent, target)
    value, subgradient = ...  # the relaxed problem, solved at `trial`
    update(ascent, trial, value, subgradient)
"""

from typing import NamedTuple

import numpy as np

from cdnbench.toolkit import Floats
from cdnbench_builtin.common.compiling import FAST_SUMS, kernel, subkernel

#: The entries of `Ascent.state`.
VALUE, STEP, MISSES = range(3)


class Ascent(NamedTuple):
    """The best `multipliers` so far, and the running mean `direction` of the subgradients.

    The first `equations` multipliers may have any sign, and the others stay at 0 or above. Each
    moves by its `weight` times its direction. The newest subgradient gets at most a share `blend`
    of the mean. The step grows by `growth` with a success, and shrinks after `patience` misses.
    """

    multipliers: Floats
    direction: Floats
    weight: Floats
    state: Floats
    equations: int = 0
    blend: float = 0.1
    growth: float = 1.1
    patience: int = 8

    @classmethod
    def start(cls, multipliers: Floats, weight: Floats, step: float, equations: int) -> "Ascent":
        """The first `propose` returns these multipliers. `_replace` sets the other fields."""
        state = np.array([-np.inf, step, 0])
        return cls(multipliers.copy(), np.zeros(len(weight)), weight, state, equations)

    @property
    def value(self) -> float:
        """The bound that `multipliers` prove."""
        return float(self.state[VALUE])

    @property
    def step(self) -> float:
        return float(self.state[STEP])


@kernel(allocates=True, fastmath=FAST_SUMS)
def propose(ascent: Ascent, target: float) -> Floats:
    """The multipliers to try next: Polyak's step towards `target`, a finite value."""
    now, direction, weight = ascent.multipliers, ascent.direction, ascent.weight
    trial, norm = np.empty(len(now)), 0.0
    for i in range(len(now)):
        moves = (i < ascent.equations) | (now[i] > 0) | (direction[i] > 0)
        norm += weight[i] * direction[i] * direction[i] * moves
    length = ascent.state[STEP] * (target - ascent.state[VALUE]) / norm if norm > 1e-200 else 0.0
    for i in range(len(now)):
        moved = now[i] + length * weight[i] * direction[i]
        trial[i] = moved if (i < ascent.equations) | (moved > 0) else 0.0
    return trial


@kernel(fastmath=FAST_SUMS)
def update(ascent: Ascent, trial: Floats, value: float, subgradient: Floats) -> float:
    """Take in what the relaxed problem gave at `trial`.

    Returns the share of the running mean that this step gets. Means of the relaxed solutions with
    the same shares approach a solution of the linear relaxation.
    """
    direction, state, agreement = ascent.direction, ascent.state, 0.0
    share = 1.0 if state[VALUE] == -np.inf else _best_share(ascent, trial, subgradient)
    for i in range(len(trial)):
        agreement += ascent.weight[i] * subgradient[i] * direction[i]
        direction[i] += share * (subgradient[i] - direction[i])
    if value > state[VALUE]:
        for i in range(len(trial)):
            ascent.multipliers[i] = trial[i]
        state[VALUE], state[MISSES] = value, 0
        if agreement > 0:
            state[STEP] = min(2.0, state[STEP] * ascent.growth)
    else:
        state[MISSES] += 1
        if state[MISSES] >= ascent.patience:
            state[STEP], state[MISSES] = max(1e-9, state[STEP] * 0.66), 0
    return share


@subkernel(fastmath=FAST_SUMS)
def _best_share(ascent: Ascent, trial: Floats, new: Floats) -> float:
    """The share of the new subgradient that makes the direction shortest, within limits."""
    old, along, apart = ascent.direction, 0.0, 0.0
    for i in range(len(trial)):
        counted = ascent.weight[i] * ((i < ascent.equations) | (trial[i] > 0))
        along += counted * old[i] * (old[i] - new[i])
        apart += counted * (old[i] - new[i]) ** 2
    share = along / apart if apart > 0 else 1.0
    return min(ascent.blend, max(ascent.blend / 5, share))
