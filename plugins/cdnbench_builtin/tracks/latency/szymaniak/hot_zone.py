"""`hot-zone`: cut a space of clients into cells, and give the busiest zones a replica each.

A zone is a cell with all that touch it. Once a zone is chosen, its clients count for no other.
"""

import numpy as np
import scipy  # Its subpackages load on first use, and so not for every command.

from cdnbench import Instance, Run, Skip
from cdnbench.toolkit import Floats, Ints
from cdnbench_builtin.common.compiling import kernel
from cdnbench_builtin.common.placement import Problem
from cdnbench_builtin.tracks.latency.sweep import Candidates, sweep

_MOST_CLIENTS = 20_000


def hot_zone(instance: Instance, run: Run) -> None:
    if instance.num_clients > _MOST_CLIENTS:
        raise Skip(
            f"it lists the neighbours of each of {instance.num_clients:,} clients' cells; "
            f"{_MOST_CLIENTS:,} fit in memory"
        )
    problem = Problem.of(instance)
    reached = np.isfinite(problem.distance)
    distance = np.where(reached, problem.distance, 2 * problem.distance[reached].max(initial=0) + 1)
    points = coordinates(distance, run.params["dimensions"])
    widths = trial_widths(points, run.params["widths"])

    def candidates(trial: int) -> Candidates:
        cells, cell_of = np.unique(np.floor(points / widths[trial]), axis=0, return_inverse=True)
        touching = _touching(cells)
        zones = touching.indptr.astype(np.int64), touching.indices.astype(np.int64)
        rows = problem.start, problem.client, problem.amount
        return _busiest_zones(*rows, cell_of.ravel(), *zones, distance)

    sweep(instance, run, problem, candidates, np.ones(len(widths)))


def coordinates(distance: Floats, dimensions: int) -> Floats:
    """A point for each client: the principal components of its distances to the sites."""
    centred = distance - distance.mean(axis=0)
    axes = np.linalg.eigh(centred.T @ centred)[1][:, ::-1][:, :dimensions]
    # An axis has no sign of its own, and the grid must not depend on the library's choice.
    axes = axes * np.sign(axes[np.abs(axes).argmax(axis=0), np.arange(axes.shape[1])])
    points = centred @ axes
    return np.asarray(points - points.min(axis=0))


def trial_widths(points: Floats, count: int) -> Floats:
    """From cells that part nearly all clients, to those of which one zone covers the space."""
    return (points.max() or 1.0) * np.geomspace(0.003, 0.51, count)


def _touching(cells: Floats) -> "scipy.sparse.csr_array":
    """[cells, cells]: the cells of each zone."""
    pairs = scipy.spatial.KDTree(cells).query_pairs(1, p=np.inf, output_type="ndarray")
    own = np.arange(len(cells))
    one, other = np.concatenate([pairs, pairs[:, ::-1], np.column_stack([own, own])]).T
    return scipy.sparse.csr_array((np.ones(len(one), bool), (one, other)), (len(cells), len(cells)))


@kernel(allocates=True)
def _busiest_zones(
    start: Ints,
    client: Ints,
    amount: Floats,
    cell_of: Ints,
    zone_start: Ints,
    zone_cells: Ints,
    distance: Floats,
) -> Candidates:
    """Each content's zones, busiest first: the site nearest to its clients, and their demand.

    Zones are centred on the cells that still have demand for the content.
    """
    cells, sites, found = len(zone_start) - 1, distance.shape[1], 0
    site, content = np.empty(len(client), np.int64), np.empty(len(client), np.int64)
    load, zone_load, travel = np.empty(len(client)), np.zeros(cells), np.empty(sites)
    # The rows of each cell are a linked list, and a cell whose list is empty has been served.
    first, following = np.full(cells, -1), np.empty(len(client), np.int64)
    centres = np.empty(cells, np.int64)
    for k in range(len(start) - 1):
        count = 0
        for row in range(start[k], start[k + 1]):
            cell = cell_of[client[row]]
            if first[cell] < 0:
                centres[count], zone_load[cell] = cell, 0.0
                count += 1
            following[row], first[cell] = first[cell], row
        for row in range(start[k], start[k + 1]):
            cell = cell_of[client[row]]
            for i in range(zone_start[cell], zone_start[cell + 1]):
                zone_load[zone_cells[i]] += amount[row]
        while count:
            busiest = centres[0]
            for i in range(count):
                if zone_load[centres[i]] > zone_load[busiest]:
                    busiest = centres[i]
            load[found] = 0.0
            for s in range(sites):
                travel[s] = 0.0
            for i in range(zone_start[busiest], zone_start[busiest + 1]):
                cell, served = zone_cells[i], 0.0
                while first[cell] >= 0:
                    row = first[cell]
                    first[cell], served = following[row], served + amount[row]
                    weight, away = amount[row], distance[client[row]]
                    for s in range(sites):
                        travel[s] += weight * away[s]
                if served:
                    load[found] += served
                    for j in range(zone_start[cell], zone_start[cell + 1]):
                        zone_load[zone_cells[j]] -= served
            site[found], content[found] = travel.argmin(), k
            found, before, count = found + 1, count, 0
            for i in range(before):
                if first[centres[i]] >= 0:
                    centres[count] = centres[i]
                    count += 1
    return site[:found], content[:found], load[:found]
