"""Turning a wish into a placement that obeys the placement rules."""

from dataclasses import dataclass

import numpy as np
from numba import njit

from cdnbench.fields import Array, Floats, Ints
from cdnbench.instance import Demand, Setting
from cdnbench.tracks.score import PLACEMENT_TOLERANCE, allowance


@dataclass(frozen=True, eq=False)
class Limits:
    """For each content: the site that must hold it, or -1; the most replicas that it may have;
    and whether it must be held somewhere, asked for or not."""

    pinned: Ints
    most: Floats
    needed: Array


def usable_storage(setting: Setting) -> Floats:
    # Half the referee's tolerance, so that another order of adding up cannot tip the verdict.
    return np.asarray(allowance(setting.storage, PLACEMENT_TOLERANCE / 2))


def ranked(setting: Setting, cells: Ints, priority: Floats | None, demand: Demand | None) -> Ints:
    """Flat [S, K] indices, the best first: by `priority`, or else by demand per unit of size."""
    site, content = np.divmod(cells, setting.num_contents)
    if priority is not None:
        worth = priority[site, content].astype(np.float64)
    elif demand is not None:
        asked = np.bincount(demand.content, demand.amount, setting.num_contents)
        worth = asked[content] / np.maximum(setting.size[content], 1e-100)
    else:
        worth = -setting.size[content]
    return cells[np.argsort(-worth, kind="stable")]


def nearest(
    setting: Setting,
    wanted: Array,
    limits: Limits,
    priority: Floats | None,
    demand: Demand | None,
    *,
    cover: bool,
) -> Array:
    """Pin the origins, give each content that needs one a holder, and keep what else fits.

    Giving every content a holder is bin packing. Three ways are tried in turn, each less true to
    `wanted` and packing more tightly; if all fail, the last one's placement is returned.
    """
    count = setting.num_contents
    wanted = np.ascontiguousarray(wanted > 0)
    if obeys(setting, wanted, limits, demand if cover else None):
        return wanted.astype(np.int32)
    cells = ranked(setting, np.flatnonzero(wanted), priority, demand)
    best_wish = np.full(count, -1)
    best_wish[cells[::-1] % count] = cells[::-1] // count

    rows = np.empty(0, np.int64)
    if cover and demand is not None:
        # An origin that every client reaches leaves nothing to cover.
        reaches_all = np.isfinite(setting.distance).all(axis=0)
        covered = (limits.pinned >= 0) & reaches_all[limits.pinned]
        rows = np.flatnonzero((demand.amount > 0) & ~covered[demand.content])
    demand = Demand([], [], []) if demand is None else demand
    rows = rows[np.argsort(demand.content[rows], kind="stable")]
    start = np.searchsorted(demand.content[rows], np.arange(count + 1))
    open_contents = np.flatnonzero((np.diff(start) > 0) | (limits.needed & (limits.pinned < 0)))
    order = open_contents[np.argsort(-setting.size[open_contents], kind="stable")]
    askers = (order, start, demand.client[rows], demand.amount[rows], setting.distance)

    pinned = np.flatnonzero(limits.pinned >= 0)
    most = np.floor(limits.most)
    for style in (_AS_WISHED, _TIGHTEST, _ROOMIEST):
        placement = np.zeros(wanted.shape, np.int32)
        placement[limits.pinned[pinned], pinned] = 1
        used = np.bincount(limits.pinned[pinned], setting.size[pinned], setting.num_sites)
        state = (placement, usable_storage(setting) - used, most - (limits.pinned >= 0))
        if _cover(*state, setting.size, wanted, best_wish, style, *askers):
            break
    _fill(*state, setting.size, cells)
    return placement


def obeys(setting: Setting, held: Array, limits: Limits, demand: Demand | None) -> bool:
    site, content = np.divmod(np.flatnonzero(held), setting.num_contents)
    copies = np.bincount(content, minlength=setting.num_contents)
    pinned = np.flatnonzero(limits.pinned >= 0)
    used = np.bincount(site, setting.size[content], setting.num_sites)
    return bool(
        (used <= allowance(setting.storage, PLACEMENT_TOLERANCE)).all()
        and held[limits.pinned[pinned], pinned].all()
        and (copies <= limits.most).all()
        and copies[limits.needed].all()
        and (
            demand is None
            or _all_reached(held, setting.distance, demand.client, demand.content, demand.amount)
        )
    )


_AS_WISHED, _TIGHTEST, _ROOMIEST = range(3)


@njit(cache=True)
def _all_reached(
    held: Array, distance: Floats, client: Ints, content: Ints, amount: Floats
) -> bool:
    last_holder = np.zeros(held.shape[1], np.int64)
    for row in range(len(client)):
        c, k = client[row], content[row]
        s = last_holder[k]
        if amount[row] > 0 and not (held[s, k] and distance[c, s] < np.inf):
            s = 0
            while s < len(held) and not (held[s, k] and distance[c, s] < np.inf):
                s += 1
            if s == len(held):
                return False
            last_holder[k] = s
    return True


@njit(cache=True)
def _cover(
    placement: Array,
    room: Floats,
    spare: Floats,
    size: Floats,
    wanted: Array,
    best_wish: Ints,
    style: int,
    contents: Ints,
    start: Ints,
    client: Ints,
    amount: Floats,
    distance: Floats,
) -> bool:
    """Add holders until every row of `contents` reaches one. Returns whether that worked."""
    sites, complete = len(room), True
    for k in contents:
        waiting = np.arange(start[k], start[k + 1])
        held = False
        for s in range(sites):
            if placement[s, k]:
                waiting, held = waiting[distance[client[waiting], s] == np.inf], True
        while len(waiting) or not held:
            chosen, best = -1, (np.inf, np.inf, np.inf)
            for s in range(sites):
                if placement[s, k] or size[k] > room[s] or spare[k] < 1:
                    continue
                reached, travel = 0.0, 0.0
                for row in waiting:
                    if distance[client[row], s] < np.inf:
                        reached += 1
                        travel += amount[row] * distance[client[row], s]
                if len(waiting) and not reached:
                    continue
                if style == _AS_WISHED:
                    wish = 0.0 if s == best_wish[k] else 1.0 if wanted[s, k] else 2.0
                    key = (wish, -reached, travel)
                else:
                    key = (-reached, room[s] if style == _TIGHTEST else -room[s], travel)
                if key < best:
                    chosen, best = s, key
            if chosen < 0:
                complete = False
                break
            placement[chosen, k], held = 1, True
            room[chosen] -= size[k]
            spare[k] -= 1
            waiting = waiting[distance[client[waiting], chosen] == np.inf]
    return complete


@njit(cache=True)
def _fill(placement: Array, room: Floats, spare: Floats, size: Floats, cells: Ints) -> None:
    for cell in cells:
        s, k = divmod(cell, len(size))
        if not placement[s, k] and size[k] <= room[s] and spare[k] >= 1:
            placement[s, k] = 1
            room[s] -= size[k]
            spare[k] -= 1
