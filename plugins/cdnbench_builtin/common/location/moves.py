"""Two searches over additions, removals and swaps: tabu search, and simulated annealing."""

import numpy as np

from cdnbench.toolkit import Array, Ints
from cdnbench_builtin.common.compiling import kernel
from cdnbench_builtin.common.location.interchange import Interchange, flip

# The shares of the annealing's proposals that swap with a neighbour, and with any open site.
_NEAR_SWAPS, _FAR_SWAPS = 0.7, 0.2


@kernel(allocates=True)
def tabu_search(
    state: Interchange, steps: int, tenure: int, best: Array, rng: np.random.Generator
) -> float:
    """Make the best allowed move `steps` times, even where it is for the worse.

    A site that has changed stays so for a random number of steps up to `tenure` (Michel and Van
    Hentenryck, "A simple tabu search for warehouse location"). With a `tenure` of 0 it stops at a
    local optimum. The cheapest sites seen go into `best`; returns their cost less the first one.
    """
    sites = len(best)
    free_at, adding = np.zeros(sites, np.int64), np.empty(sites)
    change = least = 0.0
    best[:] = state.is_open
    for step in range(steps):
        count, cheapest = 0, 0
        for site in range(sites):
            count += state.is_open[site]
            barred = state.is_open[site] or free_at[site] > step
            adding[site] = np.inf if barred else state.adding[site]
            cheapest = site if adding[site] < adding[cheapest] else cheapest
        bar, old, new = np.inf, -1, -1
        if count < state.most and adding[cheapest] < bar:
            bar, new = adding[cheapest], cheapest
        for site in range(sites):
            if state.is_open[site] and free_at[site] <= step:
                dropping, overlap = state.dropping[site], state.overlap[site]
                if dropping < bar:
                    bar, old, new = dropping, site, -1
                for other in range(sites):
                    if dropping + adding[other] - overlap[other] < bar:
                        bar, old, new = dropping + adding[other] - overlap[other], site, other
        if not tenure and bar >= 0:
            break
        if new >= 0:
            change += flip(state, new)
            free_at[new] = step + 1 + int(rng.random() * min(tenure, count / 2 + 1))
        if old >= 0:
            change += flip(state, old)
            free_at[old] = step + 1 + (tenure > 0) + int(rng.random() * tenure)
        if change < least:
            least = change
            for site in range(sites):
                best[site] = state.is_open[site]
    return least


@kernel
def anneal(
    state: Interchange, sites: Ints, proposals: int, temperature: float, rng: np.random.Generator
) -> float:
    """Propose so many moves among `sites`, by Metropolis's rule. Returns the change in cost."""
    start, clients, _ = state.by_site
    is_open, change, count = state.is_open, 0.0, 0
    for site in range(len(is_open)):
        count += is_open[site]
    # A site's neighbours are the holders of about as many clients as one site serves.
    reach = 1 + len(state.first) / max(1, count)
    for _ in range(proposals):
        draw = rng.random() * len(sites)
        new, kind, old = sites[int(draw)], draw - int(draw), -1
        if is_open[new]:
            old, new = new, -1
        elif kind < _NEAR_SWAPS and start[new] < start[new + 1]:
            rank = int(kind / _NEAR_SWAPS * min(reach, start[new + 1] - start[new]))
            old = state.first_site[clients[start[new] + rank]]
        elif kind < _NEAR_SWAPS + _FAR_SWAPS or count >= state.most:
            old = sites[int(rng.random() * len(sites))]
            old = old if is_open[old] else -1
        if old < 0 and count >= state.most:
            continue
        rise = state.adding[new] if new >= 0 else 0.0
        if old >= 0:
            rise += state.dropping[old] - (state.overlap[old, new] if new >= 0 else 0.0)
        if rise < 0 or (
            rise < 20 * temperature and rise < temperature * rng.standard_exponential()
        ):
            if new >= 0:
                change, count = change + flip(state, new), count + 1
            if old >= 0:
                change, count = change + flip(state, old), count - 1
    return change
