"""What load and storage are worth at each site, as a guide for the search's proposals."""

from typing import NamedTuple

import numpy as np

from cdnbench.toolkit import Array, Floats
from cdnbench_builtin.common.compiling import subkernel
from cdnbench_builtin.common.placement import Problem
from cdnbench_builtin.tracks.queueing.state import Changes, State, blank_changes, price_changes

# A site looks at this many contents at most for one to evict or to take in.
_WINDOW = 512
_WORTHLESS = -1e-30


class Marginals(NamedTuple):
    """`price` is that of a unit of load, and the rest is for a unit of size.

    `worth[site, content]` is what dropping a replica would cost, at least 0; where there is none,
    it is what adding one would cost, below 0. `eviction` is what a site loses by making room,
    and `refill` what it gains from room that is freed.
    """

    price: Floats
    worth: Array
    eviction: Floats
    refill: Floats
    changes: Changes


def blank_marginals(sites: int, contents: int) -> Marginals:
    worth = np.full((sites, contents), _WORTHLESS, np.float32)
    eviction, refill = np.zeros((2, sites))
    return Marginals(np.zeros(sites + 1), worth, eviction, refill, blank_changes(sites))


@subkernel
def update_content(problem: Problem, state: State, marginals: Marginals, content: int) -> None:
    """Bring one content's `worth` up to date."""
    price_changes(problem, state, content, marginals.price, marginals.changes)
    size = problem.size[content]
    for site in range(len(marginals.eviction)):
        change = marginals.changes.toggle[site] / max(size, 1e-12)
        if state.barred[content, site]:
            marginals.worth[site, content] = _WORTHLESS
        elif not state.held[content, site]:
            marginals.worth[site, content] = min(change, _WORTHLESS)
        elif size == 0 or site == problem.origin[content]:
            marginals.worth[site, content] = np.inf
        else:
            marginals.worth[site, content] = max(change, 0.0)


@subkernel
def update_site(marginals: Marginals, site: int, offset: int) -> None:
    """Bring one site's `eviction` and `refill` up to date."""
    contents, eviction, refill = marginals.worth.shape[1], np.inf, 0.0
    for step in range(min(contents, _WINDOW)):
        worth = marginals.worth[site, _wrapped(offset + step, contents)]
        eviction, refill = min(eviction, worth if worth >= 0 else np.inf), max(refill, -worth)
    marginals.eviction[site], marginals.refill[site] = eviction, refill


@subkernel
def least_missed(
    worth: Array, held: Array, site: int, offset: int, spared: int, any_will_do: bool
) -> int:
    """The content to evict from `site`, other than `spared`, or -1."""
    contents, chosen, least = worth.shape[1], -1, np.inf
    for step in range(contents):
        content = _wrapped(offset + step, contents)
        if 0 <= worth[site, content] < least and content != spared and held[content, site]:
            chosen, least = content, worth[site, content]
        if chosen >= 0 and (any_will_do or step >= _WINDOW):
            break
    return chosen


@subkernel
def most_wanted(
    worth: Array, held: Array, site: int, offset: int, size: Floats, room: float
) -> int:
    """The content that gains most at `site` and fits in `room`, or -1."""
    contents, chosen, least = worth.shape[1], -1, 2 * _WORTHLESS
    for step in range(min(contents, _WINDOW)):
        content = _wrapped(offset + step, contents)
        if worth[site, content] < least and size[content] <= room and not held[content, site]:
            chosen, least = content, worth[site, content]
    return chosen


@subkernel
def _wrapped(index: int, count: int) -> int:
    return index - count if index >= count else index
