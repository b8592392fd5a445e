"""Each site's own demand, and the paper's forecast of it."""

from typing import NamedTuple

import numpy as np

from cdnbench import Demand, Setting
from cdnbench.toolkit import Floats, Ints
from cdnbench_builtin.common.compiling import kernel
from cdnbench_builtin.tracks.traffic.sparse_placement import find


class Forecast(NamedTuple):
    """The `amount` expected in each of the sorted `cells`, over `periods` that last `time`."""

    cells: Ints
    amount: Floats
    periods: int
    time: float


def local_demand(setting: Setting, demand: Demand) -> tuple[Ints, Floats]:
    """The sorted cells that are asked for, and how much. A client asks at its nearest site."""
    local = setting.sites_by_distance[demand.client, 0]
    cells, row = np.unique(demand.content * setting.num_sites + local, return_inverse=True)
    return cells, np.bincount(row, demand.amount, len(cells)).astype(np.float64)


def local_means(setting: Setting, values: Floats) -> Floats:
    """[S, S]: the mean of `values` [C, S] over each site's own clients."""
    local, sites = setting.sites_by_distance[:, 0], setting.num_sites
    total = np.zeros((sites, sites))
    np.add.at(total, local, values)
    return np.asarray(total / np.maximum(np.bincount(local, minlength=sites), 1)[:, None])


class Smoother:
    """Brown's double exponential smoothing, for each cell that has ever been asked for.

    `once` is the paper's S and `twice` its S[2]. Both start at the first period's demand.
    """

    def __init__(self, alpha: float) -> None:
        self._alpha, self._started = alpha, False
        self.cells: Ints = np.empty(0, np.int64)
        self._once, self._twice = np.empty(0), np.empty(0)

    def observe(self, cells: Ints, amount: Floats) -> None:
        at, known = find(self.cells, cells)
        if not known.all():
            new = at[~known]
            self.cells = np.insert(self.cells, new, cells[~known])
            self._once, self._twice = np.insert(self._once, new, 0), np.insert(self._twice, new, 0)
            at = np.searchsorted(self.cells, cells)
        alpha = self._alpha if self._started else 1.0
        self._started = True
        self._once *= 1 - alpha
        self._once[at] += alpha * amount
        self._twice = alpha * self._once + (1 - alpha) * self._twice

    def expected(self, periods: int) -> Floats:
        """Each cell's demand over the next `periods`."""
        return _summed_forecasts(self._once, self._twice, self._alpha, periods)


@kernel(allocates=True)
def _summed_forecasts(once: Floats, twice: Floats, alpha: float, periods: int) -> Floats:
    total = np.zeros(len(once))
    for ahead in range(1, periods + 1):
        trend = alpha * ahead / (1 - alpha)
        for i in range(len(once)):
            total[i] += max(0.0, (2 + trend) * once[i] - (1 + trend) * twice[i])
    return total
