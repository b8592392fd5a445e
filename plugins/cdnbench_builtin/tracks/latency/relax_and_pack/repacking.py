"""Choosing all that one site holds anew, while the other sites stay as they are."""

from functools import partial

import numpy as np

from cdnbench import Run
from cdnbench.toolkit import Array, Floats, Ints
from cdnbench_builtin.common.compiling import FAST_EXTREMES, kernel
from cdnbench_builtin.common.knapsack import knapsack
from cdnbench_builtin.common.placement import Layout, Problem, flip
from cdnbench_builtin.common.threads import Threads
from cdnbench_builtin.tracks.latency.relax_and_pack.assignment import (
    Nearest,
    locate,
    slices,
)

_ROUNDING = 1e-12
_PLENTY = 1.05


def repack_all(
    problem: Problem, layout: Layout, nearest: Nearest, price: Floats, threads: Threads, run: Run
) -> bool:
    """Repack site after site, the fullest first. Returns whether any changed.

    With prices, few contents are worth a site's. They are found for all sites at once, and only
    a content that moves meanwhile can join them.
    """
    contents, priced = np.arange(len(problem.size)), price.any()
    moved, likely = np.zeros(len(contents), bool), np.zeros(layout.held.T.shape, bool)
    if priced:
        for part in slices(problem, contents, threads.count):
            if run.seconds_left():
                threads.share(partial(_mark_likely, problem, layout, nearest, price, likely), part)
    for site in np.argsort(layout.room, kind="stable"):
        if run.seconds_left():
            among = np.flatnonzero(likely[site] | moved) if priced else contents
            moved[repack(problem, layout, nearest, int(site), among, price[site])] = True
    return bool(moved.any())


def repack(
    problem: Problem, layout: Layout, nearest: Nearest, site: int, among: Ints, price: float = 0.0
) -> Ints:
    """Fill a site with the contents that save the most. Returns those that came or went.

    A site that fits changes only for the better. One that is overfull always comes to fit.
    Contents that save less than `price` for a unit of size are left out, if the others fill it.
    `among` must list those others, and all that the site holds.
    """
    distance = problem.distance[:, site].copy()
    likely, value = _value(problem, layout, nearest, site, distance, price, among)
    held, size = layout.held[likely, site], problem.size[likely]
    free = layout.room[site] + size[held].sum()
    if price and size[value > 0].sum() < _PLENTY * free:
        return repack(problem, layout, nearest, site, np.arange(len(problem.size)))
    wanted = knapsack(value, size, free)
    gained, lost = value[wanted & ~held].sum(), value[held & ~wanted].sum()
    if layout.room[site] >= 0 and gained <= lost * (1 + _ROUNDING):
        wanted = held
    _flip_all(problem, layout, nearest, site, moved := likely[wanted != held])
    return np.asarray(moved)


@kernel(allocates=True, fastmath=FAST_EXTREMES)
def _mark_likely(
    problem: Problem, layout: Layout, nearest: Nearest, price: Floats, likely: Array, contents: Ints
) -> None:
    """Mark in `likely` [S, K] the replicas, and the additions that are worth their site's price."""
    gain = np.empty(len(price))
    for k in contents:
        size, held = problem.size[k], layout.held[k]
        for s in range(len(gain)):
            gain[s] = np.inf if held[s] else -price[s] * size
        for row in range(problem.start[k], problem.start[k + 1]):
            distance, amount = problem.distance[problem.client[row]], problem.amount[row]
            first = nearest.first[row]
            for s in range(len(gain)):
                gain[s] += amount * max(first - distance[s], 0.0)
        for s in range(len(gain)):
            if gain[s] > 0:
                likely[s, k] = True


@kernel(allocates=True)
def _value(
    problem: Problem,
    layout: Layout,
    nearest: Nearest,
    site: int,
    distance: Floats,
    price: float,
    contents: Ints,
) -> tuple[Ints, Floats]:
    """The contents that are at this site by choice or are worth the price, and what they save."""
    likely, value, count = np.empty(len(contents), np.int64), np.empty(len(contents)), 0
    for k in contents:
        saved, held = 0.0, layout.held[k, site]
        for row in range(problem.start[k], problem.start[k + 1]):
            other = nearest.second[row] if nearest.holder[row] == site else nearest.first[row]
            saved += problem.amount[row] * max(0.0, other - distance[problem.client[row]])
        optional = problem.origin[k] != site and (held or layout.copies[k] < problem.most[k])
        if optional and (held or saved > price * problem.size[k]):
            likely[count], value[count], count = k, saved, count + 1
    return likely[:count], value[:count]


@kernel
def _flip_all(
    problem: Problem, layout: Layout, nearest: Nearest, site: int, contents: Ints
) -> None:
    for k in contents:
        flip(problem, layout, site, k)
        locate(problem, layout, nearest, k)
