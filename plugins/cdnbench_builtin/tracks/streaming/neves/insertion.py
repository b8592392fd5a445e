"""The placement step of HC and GHS: a site takes in what it wants, and drops what is worth less."""

from typing import NamedTuple

import numpy as np

import cdnbench
from cdnbench import Observation, Setting, Skip
from cdnbench.toolkit import Array, Floats, Ints, usable_storage
from cdnbench_builtin.common.compiling import kernel, subkernel

_MOST_CELLS = 30_000_000


class Ranking(NamedTuple):
    """Replicas that are held or wanted, by site and then from the most worth to the least."""

    site: Ints
    content: Ints
    worth: Floats
    missing: Array
    pinned: Array


def site_table(setting: Setting) -> Floats:
    """[S, K] zeros, if such tables fit in memory."""
    if setting.num_sites * setting.num_contents > _MOST_CELLS:
        raise Skip(
            f"it keeps a history for each of {setting.num_sites:,} sites × "
            f"{setting.num_contents:,} contents, and has room for {_MOST_CELLS:,}"
        )
    return np.zeros((setting.num_sites, setting.num_contents))


def at_own_sites(setting: Setting, client: Ints, content: Ints, amount: Floats) -> Floats:
    """[S, K]: the amounts, added up at each client's own site, which is its nearest."""
    table = site_table(setting)
    np.add.at(table, (setting.sites_by_distance[client, 0], content), amount)
    return table


def insert(setting: Setting, seen: Observation, worth: Floats, wanted: Floats) -> Array:
    """The next placement. A site tries each content with `wanted` [S, K] above 0, by `worth`.

    Equal worths go by `wanted`, and then by index. To make room, a site drops replicas of lesser
    worth, the least first, but never a content's last one, and none unless that makes enough room.
    """
    period, before = seen.period, seen.placement
    limits = cdnbench.get_track(setting.track).limits(setting, period)
    held = cdnbench.repair(setting, before, period=period, priority=worth) > 0
    obtainable = (limits.most > 1) & has_source(setting, before)
    missing = (wanted > 0) & obtainable & ~held
    site, content = np.divmod(np.flatnonzero(held | missing), setting.num_contents)
    order = np.lexsort((-wanted[site, content], -worth[site, content], site))
    site, content = site[order], content[order]
    pinned = limits.pinned[content] == site
    ranking = Ranking(site, content, worth[site, content], missing[site, content], pinned)
    room = usable_storage(setting) - held @ setting.size
    _insert_by_worth(held, held.sum(axis=0), room, setting.size.copy(), ranking)
    return cdnbench.repair(
        setting,
        held,
        period=period,
        previous=before if period else None,
        priority=worth,
        demand=seen.demand,
    )


def has_source(setting: Setting, before: Array) -> Array:
    """[S, K], or true for all: whether a holder of the period before can send a copy there."""
    assert setting.site_distance is not None
    linked = np.isfinite(setting.site_distance)
    return np.array(True) if linked.all() else linked.T @ (before > 0)


@kernel
def _insert_by_worth(held: Array, copies: Ints, room: Floats, size: Floats, rank: Ranking) -> None:
    start = 0
    for s in range(len(room)):
        stop, spare = start, 0.0
        while stop < len(rank.site) and rank.site[stop] == s:
            spare += size[rank.content[stop]] * _may_drop(held, copies, rank, stop)
            stop += 1
        # `spare` is the size of what may be dropped from `lesser` to `least`.
        lesser, least = start, stop - 1
        for i in range(start, stop):
            while lesser <= least and rank.worth[lesser] >= rank.worth[i]:
                spare -= size[rank.content[lesser]] * _may_drop(held, copies, rank, lesser)
                lesser += 1
            k = rank.content[i]
            if not rank.missing[i] or size[k] > room[s] + spare:
                continue
            while size[k] > room[s] and least >= lesser:
                if _may_drop(held, copies, rank, least):
                    dropped = rank.content[least]
                    held[s, dropped] = False
                    copies[dropped] -= 1
                    room[s] += size[dropped]
                    spare -= size[dropped]
                least -= 1
            held[s, k] = True
            copies[k] += 1
            room[s] -= size[k]
        start = stop


@subkernel
def _may_drop(held: Array, copies: Ints, rank: Ranking, i: int) -> bool:
    k = rank.content[i]
    return bool(held[rank.site[i], k] and copies[k] > 1 and not rank.pinned[i])
