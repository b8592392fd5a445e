"""Algorithm 1 on `elastic`, where a site runs several replicas and each serves a few units."""

import numpy as np

from cdnbench import Setting
from cdnbench.toolkit import Floats, Ints, usable_storage
from cdnbench_builtin.common.compiling import kernel
from cdnbench_builtin.tracks.traffic.aioffi.smoothing import Forecast, local_means


class CountingSites:
    """A replica's running cost stands for the updates, and `add_cost` for the copy.

    A site forwards to the nearest other site with capacity to spare, and failing that pays
    `unserved_cost`. Changes are rationed, so only the site that gains the most makes one.
    """

    def __init__(self, setting: Setting) -> None:
        self._setting, rules = setting, setting.rules
        self._room = np.floor(usable_storage(setting))
        near = np.isfinite(setting.distance) & (setting.distance <= rules["max_distance"])
        self._price = local_means(setting, np.where(near, setting.distance, rules["unserved_cost"]))
        self._capacity = min(float(rules["replica_capacity"]), 1e100)
        self._unserved, self._running = float(rules["unserved_cost"]), float(rules["replica_cost"])
        self._add, self._remove = float(rules["add_cost"]), float(rules["remove_cost"])

    def decide(self, period: int, held: Ints, expected: Forecast) -> tuple[Ints, None]:
        """The cells to hold next, each listed once for each of its replicas."""
        shape = (self._setting.num_contents, self._setting.num_sites)
        counts = np.bincount(held, minlength=shape[0] * shape[1]).reshape(shape)
        units = np.zeros(shape)
        units.flat[expected.cells] = expected.amount / expected.periods
        next_one, last_one = _marginal_savings(
            counts, units, self._price, self._capacity, self._unserved
        )
        adding = (next_one - self._running) * expected.time - self._add
        adding[:, counts.sum(axis=0) >= self._room] = 0
        removing = ((self._running - last_one) * expected.time - self._remove) * (counts > 0)
        added, removed = adding.argmax(), removing.argmax()
        if adding.flat[added] > max(0, removing.flat[removed]):
            return np.sort(np.append(held, added)), None
        if removing.flat[removed] > 0:
            return np.delete(held, np.searchsorted(held, removed)), None
        return held, None


@kernel(allocates=True)
def _marginal_savings(
    counts: Ints, units: Floats, price: Floats, capacity: float, unserved: float
) -> tuple[Floats, Floats]:
    """[K, S] twice: what one more replica saves a unit of time, and what the last one does."""
    next_one, last_one = np.zeros(units.shape), np.zeros(units.shape)
    contents, sites = units.shape
    for k in range(contents):
        spare = 0.0
        for s in range(sites):
            spare += capacity * counts[k, s] - units[k, s]
        for s in range(sites):
            elsewhere = unserved
            for other in range(sites):
                if other != s and capacity * counts[k, other] > units[k, other]:
                    elsewhere = min(elsewhere, price[s, other])
            detour = max(0.0, elsewhere - price[s, s])
            beyond = units[k, s] - capacity * counts[k, s]
            # Units that the content's replicas cannot take between them are unserved anywhere.
            next_one[k, s] = max(
                detour * min(max(beyond, 0.0), capacity),
                (unserved - price[s, s]) * min(max(min(beyond, -spare), 0.0), capacity),
            )
            last_one[k, s] = max(
                detour * min(max(beyond + capacity, 0.0), capacity),
                unserved * min(max(capacity - spare, 0.0), capacity),
            )
    return next_one, last_one
