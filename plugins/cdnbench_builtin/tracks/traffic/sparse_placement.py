"""Placements as sorted lists of cells, so that work follows the replicas and not the catalogue.

A *cell* is an entry of the placement matrix, by its flat index `content * num_sites + site`.
"""

from collections.abc import Callable

import numpy as np

from cdnbench import Demand, Observation, Run, Setting, Solution, repair
from cdnbench.toolkit import Array, Floats, Ints
from cdnbench_builtin.common.budget import PeriodBudget
from cdnbench_builtin.common.compiling import kernel

Step = Callable[[Observation], Array | Solution]
#: The cells that a policy would hold, and perhaps a worth for each.
Wish = tuple[Ints, Floats | None]

_MOST_STRANDED = 1_000_000


def origin_cells(setting: Setting) -> Ints:
    published = np.flatnonzero(setting.origin >= 0)
    return published * setting.num_sites + setting.origin[published]


def as_solution(setting: Setting, periods: list[Ints]) -> Solution:
    content, site = np.divmod(np.concatenate(periods), setting.num_sites)
    period = np.repeat(np.arange(len(periods)), [len(cells) for cells in periods])
    shape = (len(periods), setting.num_sites, setting.num_contents)
    return Solution.from_replicas(shape, period, site, content)


def as_answer(setting: Setting, cells: Ints) -> Array | Solution:
    """One period's placement, in whichever form is quicker to make."""
    if setting.num_sites * setting.num_contents > 20 * len(cells) + 10_000:
        return as_solution(setting, [cells])
    return dense(setting, cells)


def dense(setting: Setting, cells: Ints, values: Floats | None = None) -> Array:
    """[S, K]: how often each cell is listed, or the sum of its `values`."""
    grid = np.bincount(cells, values, setting.num_sites * setting.num_contents)
    return grid.reshape(setting.num_contents, setting.num_sites).T


def find(cells: Ints, wanted: Ints) -> tuple[Ints, Array]:
    """Where each of `wanted` belongs among the sorted `cells`, and whether it is there."""
    at = np.searchsorted(cells, wanted)
    if not len(cells):
        return at, np.zeros(len(wanted), bool)
    return at, cells.take(at, mode="clip") == wanted


@kernel(allocates=True)
def first_fit(site: Ints, size: Floats, room: Floats) -> Array:
    """Which replicas fit when each in turn takes from its site's `room`."""
    fits = np.zeros(len(site), np.bool_)
    for i in range(len(site)):
        if size[i] <= room[site[i]]:
            room[site[i]] -= size[i]
            fits[i] = True
    return fits


def periodic_policy(
    setting: Setting,
    run: Run,
    decide: Callable[[Observation, Ints], Wish],
    first: Ints | None = None,
) -> Step:
    """A policy that has `decide` revise the cells in force, in each period that has time for it.

    It starts from the origins, or under the rule `free_start` from the cells `first`.
    """
    repairer, budget = Repairer(setting), PeriodBudget(run, setting.num_periods)

    def step(seen: Observation) -> Array | Solution:
        wish: Wish = repairer.held if seen.period or first is None else first, None
        if seen.period and budget.due(seen.period):
            wish = budget.timed(seen.period, lambda: decide(seen, repairer.held))
        return as_answer(setting, repairer.place(seen.period, *wish))

    return step


class Repairer:
    """Holds a policy's wishes to the track's rules, and remembers the placement in force.

    A wish must fit in storage and include the origins. On `traffic` with every site in reach
    that is all that the rules ask, and the referee's dense `repair` is not called.
    """

    def __init__(self, setting: Setting) -> None:
        self._setting = setting
        self.held: Ints = origin_cells(setting)
        self._stranded = _stranded(setting) if setting.track == "traffic" else None
        gaps = setting.site_distance is not None and np.isinf(setting.site_distance).any()
        self._trusting = setting.track == "traffic" and not gaps and self._stranded is None

    def place(self, period: int, wish: Ints, worth: Floats | None = None) -> Ints:
        """The placement for `period`. Where replicas must go, those of least `worth` do."""
        setting = self._setting
        if setting.track == "traffic" and period == 0 and not setting.rules["free_start"]:
            return self.held
        if self._trusting:
            self.held = wish
        elif setting.track != "elastic" or not np.array_equal(wish, self.held):
            counts = self._repaired(period, wish, worth).T.ravel()
            self.held = np.repeat(np.flatnonzero(counts), counts[counts > 0])
        return self.held

    def _repaired(self, period: int, wish: Ints, worth: Floats | None) -> Array:
        setting = self._setting
        placement = dense(setting, wish)
        previous = dense(setting, self.held) if period else None
        priority = None if worth is None else dense(setting, wish, worth)
        # A holder that is added for stranded clients may be out of reach, so it is checked again.
        for demand in [None] if self._stranded is None else [self._stranded, None]:
            placement = repair(
                setting,
                placement,
                period=period,
                previous=previous,
                priority=priority,
                demand=demand,
            )
        return placement


def _stranded(setting: Setting) -> Demand | None:
    """A request for each content from each client that only a replica could serve."""
    cut_off = np.isinf(setting.distance) & np.isfinite(setting.distance).any(axis=1, keepdims=True)
    pairs = cut_off.sum(axis=0)[setting.origin]
    if not 0 < pairs.sum() <= _MOST_STRANDED:
        return None
    contents = np.flatnonzero(pairs)
    client, index = np.nonzero(cut_off[:, setting.origin[contents]])
    return Demand(client, contents[index], np.ones(len(client)))
