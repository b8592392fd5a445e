"""One period's decision as one compiled call, since a period may have only microseconds."""

from typing import NamedTuple

import numpy as np

from cdnbench.toolkit import Floats, Ints
from cdnbench_builtin.common.compiling import kernel, subkernel
from cdnbench_builtin.tracks.elastic.look_ahead.expected_cost import (
    ADD,
    REMOVE,
    Outlook,
    Reach,
    Tables,
    cost_changes,
)
from cdnbench_builtin.tracks.elastic.matcher import Matcher
from cdnbench_builtin.tracks.elastic.problem import Problem


class History(NamedTuple):
    """`arrived` [K, C] counts units. `time` [2, C] is how long each client has had room for
    another, and how long its units have stayed in all.

    `stale` [K] grows with each decision for which a content's tables are out of date. `seen`
    [K, C] is room for a period's units, and is 0 between decisions.
    """

    arrived: Floats
    time: Floats
    stale: Floats
    seen: Floats
    max_units: float


class State(NamedTuple):
    problem: Problem
    reach: Reach
    outlook: Outlook
    tables: Tables
    history: History
    work: Matcher


@kernel
def decide(
    state: State, rows: tuple[Ints, Ints, Floats], elapsed: float, changes: int, evaluations: int
) -> int:
    """Take in the demand `rows`, and make up to so many `changes` to the replicas.

    Returns how many contents were evaluated. The stalest come first, up to `evaluations`.
    """
    problem, reach, outlook, tables, history, work = state
    (client, content, amount), units, done = rows, history.seen, 0
    for row in range(len(amount)):
        units[content[row], client[row]] += amount[row]
    _observe(outlook, tables, history, units, elapsed)
    for _ in range(changes):
        for _ in range(evaluations - done):
            oldest = _stalest(history.stale)
            if oldest < 0:
                break
            cost_changes(problem, reach, outlook, tables, work, oldest)
            history.stale[oldest], done = 0.0, done + 1
        k, site, step = _best_change(tables, problem.room, outlook.crowding)
        if not step:
            break
        tables.replicas[k, site] += step
        history.stale[k] = np.inf
        for s in range(len(problem.room)):
            tables.both[k, ADD, s] = tables.both[k, REMOVE, s] = np.inf
    return done


@subkernel
def _stalest(stale: Floats) -> int:
    found, most = -1, 0.0
    for k in range(len(stale)):
        if stale[k] > most:
            found, most = k, stale[k]
    return found


@subkernel
def _observe(
    outlook: Outlook, tables: Tables, history: History, units: Floats, elapsed: float
) -> None:
    contents, clients = units.shape
    for k in range(contents):
        changed = 0
        for c in range(clients):
            changed += units[k, c] != tables.units[k, c]
        history.stale[k] += changed + 0.1 * (history.stale[k] > 0)
        for c in range(clients if changed else 0):
            history.arrived[k, c] += max(0.0, units[k, c] - tables.units[k, c])
            tables.units[k, c] = units[k, c]
    for c in range(clients):
        present = 0.0
        for k in range(contents):
            present, units[k, c] = present + units[k, c], 0.0
        growing = 1.0 if present + 1 <= history.max_units else 0.0
        history.time[0, c] += elapsed * growing
        history.time[1, c] += elapsed * present
        if growing != tables.growing[c] and len(tables.entry) == contents:
            _admit(outlook, tables, c, growing - tables.growing[c])
            tables.growing[c] = growing


@subkernel
def _admit(outlook: Outlook, tables: Tables, client: int, sign: float) -> None:
    """Correct every content's tables for a client that has room again, or has none left."""
    contents, kinds, sites = tables.near.shape
    for k in range(contents):
        weight = sign * outlook.dwell * outlook.arriving[k, client]
        for kind in range(kinds):
            for s in range(sites):
                more = tables.entry[k, kind * sites + s, client] - tables.entry[k, -1, client]
                tables.near[k, kind, s] += weight * more
                tables.both[k, kind, s] += weight * more


@subkernel
def _best_change(tables: Tables, room: Ints, crowding: float) -> tuple[int, int, int]:
    """The content, the site and the ±1 that pay best; 0 where none pays.

    A removal from a full site is credited with the best addition that it makes room for.
    """
    near, both, least, best = tables.near, tables.both, 0.0, (0, 0, 0)
    for s in range(len(room)):
        free, newcomer = room[s], 0
        for k in range(len(both)):
            free -= tables.replicas[k, s]
            newcomer = k if both[k, ADD, s] < both[newcomer, ADD, s] else newcomer
        if free > 0 and both[newcomer, ADD, s] + crowding / free < least:
            least, best = both[newcomer, ADD, s] + crowding / free, (newcomer, s, 1)
        for k in range(len(both)):
            cost = both[k, REMOVE, s] - crowding / (free + 1)
            if free <= 0 and k != newcomer and cost < np.inf:
                cost += min(0.0, both[newcomer, ADD, s] + max(0.0, near[k, REMOVE, s]))
            if cost < least:
                least, best = cost, (k, s, -1)
    return best
