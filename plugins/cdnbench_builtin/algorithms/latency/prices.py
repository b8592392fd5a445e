"""The price of storage at each site, which rises while more is wanted than there is."""

import numpy as np

from cdnbench.toolkit import Floats
from cdnbench_builtin.algorithms.baselines.layout import Layout, Problem

# At first, all scarce storage together costs this share of the travel.
_FIRST_PRICE = 0.3
_RANGE = 1e9
_FORGETTING, _STEP = 0.1, 0.3


class Prices:
    """`free` is the storage that origins leave. Only where it is scarce is the `price` above 0.

    No price has lost more than a factor of exp(`fall` − f) since `fall` was f.
    """

    def __init__(self, problem: Problem, travel: float) -> None:
        sizes = problem.size[np.diff(problem.start) > 0]
        room = Layout.of_origins(problem).room
        self.free: Floats = np.minimum(room, 2 * sizes.sum())
        self.scarce = (room < sizes.sum()) & (room >= sizes[sizes > 0].min(initial=np.inf))
        self.price = self.scarce * (_FIRST_PRICE * travel / (self.free @ self.scarce or 1.0))
        self._range = self.price / _RANGE, self.price * _RANGE
        self.fall = 0.0
        self._square = np.zeros(len(room) + 1)

    def adjust(self, room: Floats, step: float) -> bool:
        """Each site's crowding counts in units of its own recent size, as in RMSProp.

        So does that of all sites together: contents leave one dear site far more readily than they
        leave them all, so the common level needs a step of its own.
        """
        if not self.scarce.any():
            return False
        excess = -np.where(self.scarce, room, 0)
        overall = (self.price @ excess) / (self.price @ self.free)
        crowding = np.minimum(np.append(excess / np.where(self.scarce, self.free, 1), overall), 1)
        self._square += _FORGETTING * (crowding**2 - self._square)
        push = np.clip(crowding / np.sqrt(self._square + 1e-12), -1, 1)
        change = step * _STEP * (push[:-1] + push[-1])
        np.clip(self.price * np.exp(change), *self._range, out=self.price)
        self.fall -= min(0.0, change[self.scarce].min())
        return True
