"""Algorithm 1: each site weighs forwarding its own clients' requests against holding a replica.

In the paper's symbols `horizon` is δ, and `forwarding`, `copying` and `updating` are bi, br and bm.
"""

from typing import NamedTuple

import numpy as np

from cdnbench import Instance, Observation, Run, Setting, Solution
from cdnbench.toolkit import Floats, Ints, usable_storage
from cdnbench_builtin.common.budget import PeriodBudget
from cdnbench_builtin.common.compiling import kernel
from cdnbench_builtin.tracks.traffic import sparse_placement as sparse
from cdnbench_builtin.tracks.traffic.aioffi.counted import CountingSites
from cdnbench_builtin.tracks.traffic.aioffi.smoothing import (
    Forecast,
    Smoother,
    local_demand,
    local_means,
)


def forecast(setting: Setting, run: Run) -> sparse.Step:
    sites, smoother = _sites(setting), Smoother(run.params["alpha"])
    elapsed, observed = 0.0, 0

    def decide(seen: Observation, held: Ints) -> sparse.Wish:
        nonlocal elapsed, observed
        elapsed, observed = elapsed + seen.duration, observed + 1
        smoother.observe(*local_demand(setting, seen.demand))
        ahead = min(run.params["horizon"], setting.num_periods - seen.period)
        time = ahead * elapsed / observed
        expected = Forecast(smoother.cells, smoother.expected(ahead), ahead, time)
        return sites.decide(seen.period, held, expected)

    return sparse.periodic_policy(setting, run, decide)


def forecast_perfect(instance: Instance, run: Run) -> Solution:
    sites, repairer = _sites(instance), sparse.Repairer(instance)
    budget, placements = PeriodBudget(run, instance.num_periods), []

    def decide() -> sparse.Wish:
        coming = range(period, min(period + run.params["horizon"], instance.num_periods))
        demand = instance.demand.take(np.concatenate([instance.rows_in(t) for t in coming]))
        time = float(instance.duration[period : coming.stop].sum())
        expected = Forecast(*local_demand(instance, demand), len(coming), time)
        return sites.decide(period, repairer.held, expected)

    for period in range(instance.num_periods):
        due = period > 0 and budget.due(period)
        wish = budget.timed(period, decide) if due else (repairer.held, None)
        placements.append(repairer.place(period, *wish))
    return sparse.as_solution(instance, placements)


class _Prices(NamedTuple):
    """`inbound` and `detour` are [to, from]. `updates` is the bytes sent over the horizon."""

    inbound: Floats
    detour: Floats
    size: Floats
    request_size: Floats
    updates: Floats
    keeper: Ints


class CopyingSites:
    """The sites of a track on which replicas are copied from holder to holder."""

    def __init__(self, setting: Setting) -> None:
        assert setting.site_distance is not None
        self._setting = setting
        self._inbound, self._detour = setting.site_distance.T.copy(), _detours(setting)
        self._size, self._request_size = setting.size.copy(), setting.request_size.copy()

    def decide(self, period: int, held: Ints, expected: Forecast) -> tuple[Ints, Floats]:
        """The cells to hold next, and what each saves a byte. All sites decide on `held`."""
        asked = expected.amount > 0
        cells, amount = expected.cells[asked], expected.amount[asked]
        at, is_held = sparse.find(held, cells)
        at_holders = np.zeros(len(held))
        at_holders[at[is_held]] = amount[is_held]
        cells = np.concatenate([held, cells[~is_held]])
        amount = np.concatenate([at_holders, amount[~is_held]])

        sites = self._setting.num_sites
        start = np.searchsorted(held, np.arange(self._setting.num_contents + 1) * sites)
        prices = self._prices(period, expected.periods, held, start)
        saving = _savings(cells, amount, held % sites, start, prices)
        # On a tie a site neither adds nor removes.
        wanted = (saving > 0) | ((saving == 0) & (np.arange(len(cells)) < len(held)))
        return self._fitted(cells[wanted], saving[wanted])

    def _prices(self, period: int, ahead: int, held: Ints, start: Ints) -> _Prices:
        setting = self._setting
        keeper, updates = setting.origin.copy(), np.zeros(setting.num_contents)
        if setting.track == "traffic":
            rules = setting.rules
            updates = rules["updated"][period : period + ahead].sum(axis=0) * rules["update_size"]
        else:
            # An origin may have lost its copy. Then the first holder keeps the content alive.
            lost = ~sparse.find(held, sparse.origin_cells(setting))[1] & (np.diff(start) > 0)
            keeper[lost] = held[start[:-1][lost]] % setting.num_sites
        return _Prices(self._inbound, self._detour, self._size, self._request_size, updates, keeper)

    def _fitted(self, cells: Ints, saving: Floats) -> tuple[Ints, Floats]:
        """A site that wants more than it can store takes the greatest savings a byte first."""
        in_order = np.argsort(cells, kind="stable")
        cells, saving = cells[in_order], saving[in_order]
        content, site = np.divmod(cells, self._setting.num_sites)
        size, room = self._size[content], usable_storage(self._setting)
        worth = saving / np.maximum(size, 1e-100)
        kept = (np.bincount(site, size, len(room)) <= room)[site] | np.isinf(saving)
        room = room - np.bincount(site[kept], size[kept], len(room))
        rivals = np.flatnonzero(~kept)
        rivals = rivals[np.argsort(-worth[rivals], kind="stable")]
        kept[rivals] = sparse.first_fit(site[rivals], size[rivals], room)
        return cells[kept], worth[kept]


def _sites(setting: Setting) -> CopyingSites | CountingSites:
    return CountingSites(setting) if setting.track == "elastic" else CopyingSites(setting)


def _detours(setting: Setting) -> Floats:
    """[S, S]: how much farther a site's own clients are from another site, on average.

    With one client at each site this is the distance between the sites, as in the paper.
    """
    reached = np.isfinite(setting.distance)
    distance = np.where(reached, setting.distance, 2 * setting.distance[reached].max(initial=1.0))
    return local_means(setting, distance - distance.min(axis=1, keepdims=True))


@kernel(allocates=True)
def _savings(cells: Ints, amount: Floats, holders: Ints, start: Ints, prices: _Prices) -> Floats:
    """The traffic that a replica in each cell saves. The first `len(holders)` cells are held."""
    inbound, detour, size, request_size, updates, keeper = prices
    saving = np.empty(len(cells))
    for i in range(len(cells)):
        content, site = divmod(cells[i], len(inbound))
        is_held = i < len(holders)
        nearest, least = keeper[content], np.inf
        for j in range(start[content], start[content + 1]):
            if holders[j] != site and inbound[site, holders[j]] < least:
                nearest, least = holders[j], inbound[site, holders[j]]
        if is_held and site == keeper[content]:
            saving[i] = np.inf
        elif not is_held and least == np.inf:
            saving[i] = -np.inf
        else:
            forwarding = amount[i] * request_size[content] * detour[site, nearest]
            copying = 0.0 if is_held else size[content] * least
            updating = updates[content] * inbound[site, keeper[content]] if updates[content] else 0
            saving[i] = forwarding - (copying + updating)
    return saving
