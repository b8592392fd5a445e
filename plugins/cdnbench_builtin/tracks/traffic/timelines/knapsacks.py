"""The Lagrangian relaxation that leaves a knapsack for each site and period.

A price for storage lets a site hold part of a content, which is far from the truth where one
content nearly fills it. This keeps the limits, and has the linear relaxation's other multipliers.
They follow a running mean of the knapsacks, as in Barahona and Anbil, "The volume algorithm:
producing primal solutions with a subgradient method".
"""

from collections.abc import Iterator

import numpy as np

from cdnbench.toolkit import Array, Floats, Ints
from cdnbench_builtin.common.compiling import kernel
from cdnbench_builtin.common.knapsack import min_knapsack
from cdnbench_builtin.tracks.traffic.timelines.problem import Problem
from cdnbench_builtin.tracks.traffic.timelines.relaxation import ROUNDING, Relaxation

# The weight of the newest knapsacks in the mean.
_NEWEST = 0.2
# The first steps' length, as a share of the linear relaxation's, and the steps that halve it.
_PACE, _HALVING = 2.0, 20
# The share of all contents' bytes that is added to a knapsack, to cover rounding errors.
_SLACK = 1e-12


class KnapsackRelaxation:
    """`bound` is the last step's, and `packed` [K, S, T] its knapsacks, without the origins."""

    def __init__(self, problem: Problem, room: Floats) -> None:
        self._linear, self._contents = Relaxation(problem), np.arange(len(problem.size))
        self._room = np.maximum(room, 0) + _SLACK * problem.size.sum()
        self.packed, self.bound = np.zeros(self._linear.now.share.shape, np.uint8), -np.inf
        self._steps = 0

    def step(self) -> Iterator[None]:
        linear, size = self._linear, self._linear.problem.size
        share, _, service, entry = linear.now
        linear.move_multipliers(self._contents, _PACE / (1 + self._steps / _HALVING))
        gain = linear.earnings(self._contents)[0] - entry
        gain[..., :-1] += entry[..., 1:]
        bound = service.sum() - ROUNDING * (service.sum() + entry.sum())
        for site, room in enumerate(self._room):
            own = np.ascontiguousarray(gain[:, site].T)
            order = np.argsort(own / np.maximum(size, 1e-100), axis=1)
            bound -= _pack(own, size, order, room, self.packed, site)
            yield
        share += _NEWEST * (self.packed - share)
        self.bound, self._steps = float(bound), self._steps + 1


@kernel(allocates=True)
def _pack(gain: Floats, size: Floats, order: Ints, room: float, packed: Array, site: int) -> float:
    """Fill a site in each period but the first. Returns no less than the most that it could gain.

    `gain` is [T, K], and `order` has the contents by rising gain for their size.
    """
    periods, contents = gain.shape
    value, weight, item = np.empty(contents), np.empty(contents), np.empty(contents, np.int64)
    dropped, total = np.empty(contents, np.bool_), 0.0
    for t in range(1, periods):
        count, excess = 0, -room
        for k in order[t]:
            packed[k, site, t] = wanted = gain[t, k] > 0 and size[k] <= room
            total += gain[t, k] if wanted else 0.0
            if wanted and size[k] > 0:
                value[count], weight[count], item[count] = gain[t, k], size[k], k
                count, excess = count + 1, excess + size[k]
        if excess > 0:
            total -= min_knapsack(value[:count], weight[:count], excess, dropped[:count])
            for i in range(count):
                packed[item[i], site, t] = not dropped[i]
    return total
