"""The loss of one site for the whole time, where demand goes to its nearest holder.

Its demand moves to the next nearest holder, whatever that site's capacity, or else goes unserved.
"""

from collections.abc import Callable

import numpy as np

from cdnbench import Instance, Score, get_track
from cdnbench.toolkit import Floats, Ints
from cdnbench_builtin.common.compiling import kernel


def measure(instance: Instance, score: Score) -> dict[str, float]:
    track, flows = get_track(instance.track), score.flows
    if track.reads_routing or not track.must_serve or flows is None or score.solution is None:
        return {}
    if not (served := flows.weight.sum()) > 0:
        return {}
    held, contents = score.solution.replicas, instance.num_contents
    key = held.period * contents + held.content
    order = np.argsort(key, kind="stable")
    key, holder, sites = key[order], held.site[order], instance.num_sites
    start_of, demand, sums = _finder(key, len(flows.row)), instance.demand, np.zeros((4, sites))
    for part in flows.parts():
        row, site, weight = flows.row[part], flows.site[part], flows.weight[part]
        start = start_of(flows.period[part] * contents + demand.content[row])
        arrays = (key, holder, start, demand.client[row], site, weight, instance.distance)
        # Read-only views keep the kernel to one compiled signature.
        sums[:2] += _fallbacks(*(np.broadcast_to(array, array.shape) for array in arrays))
        sums[2:] += [np.bincount(site, x, sites) for x in (weight, weight * flows.distance[part])]
    moved, travel, lost, own = sums
    left, far = lost.sum() - lost + moved, own.sum() - own + travel
    found = {"outage_unserved": float(((lost - moved) / served).clip(0, 1).max())}
    if (alive := left > 1e-12 * served).any():
        found["outage_distance"] = float((far[alive] / left[alive]).max())
    return found


def _finder(keys: Ints, queries: int) -> Callable[[Ints], Ints]:
    """A function that says where some keys first stand among these sorted ones."""
    if keys[-1] > 4 * (len(keys) + queries):
        return keys.searchsorted
    counts = np.bincount(keys)
    first: Ints = counts.cumsum() - counts
    return first.take


@kernel(allocates=True)
def _fallbacks(
    key: Ints, holder: Ints, start: Ints, client: Ints, site: Ints, weight: Floats, distance: Floats
) -> tuple[Floats, Floats]:
    """For each site, how much of its demand has another holder, and how far that travels in all."""
    moved, travel = np.zeros(distance.shape[1]), np.zeros(distance.shape[1])
    for flow in range(len(start)):
        least, at = np.inf, start[flow]
        while at < len(key) and key[at] == key[start[flow]]:
            if holder[at] != site[flow]:
                least = min(least, distance[client[flow], holder[at]])
            at += 1
        if least < np.inf:
            moved[site[flow]] += weight[flow]
            travel[site[flow]] += weight[flow] * least
    return moved, travel
