"""Annealing over stretches of time in which one or two sites exchange contents.

Every move is priced exactly, by mending the routing, and is given up as soon as the dual objective
shows that it cannot pass.
"""

from typing import NamedTuple

import numpy as np

from cdnbench.toolkit import Array, Floats, Ints
from cdnbench_builtin.common.compiling import kernel, subkernel
from cdnbench_builtin.tracks.streaming.network import Graph, State, close, flip
from cdnbench_builtin.tracks.streaming.problem import Rules
from cdnbench_builtin.tracks.streaming.shortest_paths import Search, balance

_NONE = -1


class Moves(NamedTuple):
    """`near` [S, S] lists each site's neighbours, nearest first. `linked` [S, S] says who can copy
    to whom, and is empty if all can. A move starts at one of the `open_cells`, and a replica is
    tried with the chance `chance` [T · K, S]. `flips` [n, 2] is room for a move's cells and sites,
    and `flips[0, 0]` is where they end."""

    near: Ints
    linked: Array
    open_cells: Ints
    chance: Floats
    flips: Ints


@kernel
def anneal(
    graph: Graph,
    state: State,
    search: Search,
    rules: Rules,
    moves: Moves,
    schedule: tuple[int, int, float],
) -> float:
    """Try moves, as `schedule` = (seed, count, temperature) says. Returns the change in cost."""
    seed, count, temperature = schedule
    np.random.seed(seed)
    total, flips, held = 0.0, moves.flips, state.held
    for _ in range(count):
        change = _propose(held, rules, moves)
        passes = flips[0, 0] > 1 and _obeys(held, rules, moves)
        _toggle(held, flips)
        if not passes:
            continue
        most = -temperature * np.log(1.0 - np.random.random())
        for entry in range(1, flips[0, 0]):
            change += flip(graph, state, flips[entry, 0], flips[entry, 1])
        change += balance(graph, state, search, most - change)
        close(state, change < most)
        if change < most:
            total += change
        else:
            _toggle(held, flips)
    return total


@subkernel
def _propose(held: Array, rules: Rules, moves: Moves) -> float:
    """Make a random move in `held`, list its flips, and return the change in the cost of copies.

    For a stretch of time a site gains a content, loses one, or both. A neighbour may lose what
    the site gains and gain what it loses.
    """
    contents, sites = len(rules.size), held.shape[1]
    moves.flips[0, 0] = 1
    cell, site = moves.open_cells[_below(len(moves.open_cells))], _below(sites)
    period, content = divmod(cell, contents)
    gained, lost, partner = content, _NONE, _NONE
    if held[cell, site]:
        gained, lost = _NONE, content
    elif np.random.random() > moves.chance[cell, site]:
        return 0.0
    elif np.random.random() < 0.8:
        lost = _some_content(held, site, period * contents, contents)
    if gained != _NONE and np.random.random() < 0.5:
        partner = _some_holder(held, cell, moves.near[site])

    ends = (site, gained, lost, partner)
    first = _stretch_end(held, rules, ends, period, -1)
    stretch = (first, _stretch_end(held, rules, ends, period, 1) + 1)
    change = _assign(held, rules, moves.flips, (lost, site, False), stretch)
    if partner != _NONE:
        change += _assign(held, rules, moves.flips, (gained, partner, False), stretch)
        if np.random.random() < 0.7:
            given = lost if np.random.random() < 0.7 else _below(contents)
            change += _assign(held, rules, moves.flips, (given, partner, True), stretch)
    return change + _assign(held, rules, moves.flips, (gained, site, True), stretch)


@subkernel
def _below(count: int) -> int:
    return int(np.random.random() * count)


@subkernel
def _some_content(held: Array, site: int, first_cell: int, contents: int) -> int:
    chosen, seen = _NONE, 0
    for content in range(contents):
        if held[first_cell + content, site]:
            seen += 1
            if _below(seen) == 0:
                chosen = content
    return chosen


@subkernel
def _some_holder(held: Array, cell: int, near: Ints) -> int:
    for site in near:
        if held[cell, site] and np.random.random() < 0.5:
            return site
    return _NONE


@subkernel
def _stretch_end(
    held: Array, rules: Rules, move: tuple[int, int, int, int], period: int, step: int
) -> int:
    """From `period` in the direction `step`: to where one of the move's replicas begins or ends,
    or, now and then, only part of the way."""
    site, gained, lost, partner = move
    contents, choice = len(rules.size), np.random.random()
    content = lost if gained == _NONE or (lost != _NONE and choice < 0.45) else gained
    site = partner if partner != _NONE and choice > 0.6 else site
    stop_chance = 0.5 if np.random.random() < 0.3 else 0.0
    cell = period * contents + content
    for after in range(cell + step * contents, len(held) if step > 0 else -1, step * contents):
        if held[after, site] != held[cell, site] or not rules.may[after, site]:
            break
        if np.random.random() < stop_chance:
            break
        cell = after
    return cell // contents


@subkernel
def _assign(
    held: Array, rules: Rules, flips: Ints, wish: tuple[int, int, bool], stretch: tuple[int, int]
) -> float:
    """Hold or drop a content at a site wherever the rules let it. Returns the copies' change."""
    (content, site, holds), contents, copies = wish, len(rules.size), 0
    if content == _NONE:
        return 0.0
    for period in range(stretch[0], stretch[1]):
        cell = period * contents + content
        if held[cell, site] != holds and rules.may[cell, site] and not rules.must[cell, site]:
            # Nothing is free to change in period 0, so there is a period before.
            before = held[cell - contents, site]
            after = cell + contents < len(held) and held[cell + contents, site]
            copies += (1 - before - after) * (1 if holds else -1)
            held[cell, site] = holds
            flips[flips[0, 0], 0], flips[flips[0, 0], 1] = cell, site
            flips[0, 0] += 1
    return copies * rules.copy_cost[content]


@subkernel
def _toggle(held: Array, flips: Ints) -> None:
    for entry in range(1, flips[0, 0]):
        held[flips[entry, 0], flips[entry, 1]] ^= True


@subkernel
def _obeys(held: Array, rules: Rules, moves: Moves) -> bool:
    """Whether the flipped replicas fit, leave a holder, and leave every copy a source."""
    contents = len(rules.size)
    for entry in range(1, moves.flips[0, 0]):
        cell, site = moves.flips[entry, 0], moves.flips[entry, 1]
        if held[cell, site]:
            used = 0.0
            for content in range(contents):
                used += rules.size[content] * held[cell - cell % contents + content, site]
            if used > rules.storage[site]:
                return False
        else:
            holders = 0
            for other in range(held.shape[1]):
                holders += held[cell, other]
            if not holders:
                return False
        if len(moves.linked):
            copied = cell if held[cell, site] else cell + contents
            if copied < len(held) and not _has_sources(held, moves.linked, copied, contents):
                return False
    return True


@subkernel
def _has_sources(held: Array, linked: Array, cell: int, contents: int) -> bool:
    for site in range(len(linked)):
        found = not held[cell, site] or held[cell - contents, site]
        for source in range(len(linked)):
            found = found or (held[cell - contents, source] and linked[source, site])
        if not found:
            return False
    return True
