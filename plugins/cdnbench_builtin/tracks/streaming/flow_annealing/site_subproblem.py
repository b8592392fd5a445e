"""One site's most profitable replicas over all periods, less the cost of its copies.

Each content alone is a two-state recursion. Where those answers overfill the storage, a recursion
over the sets of contents that fit gives the exact optimum, unless there are too many sets.
"""

from typing import NamedTuple

import numpy as np

from cdnbench.toolkit import Array, Floats, Ints
from cdnbench_builtin.common.compiling import kernel, subkernel
from cdnbench_builtin.tracks.streaming.problem import Rules

_MOST_CONTENTS = 16
_SETS_A_PERIOD, _MOST_SETS = 4096, 1_000_000


class Tables(NamedTuple):
    """Work space. `ahead` and `useful` are by cell. A set is a bit mask over `content`, and
    `best` and `copying` are by mask. Period t's sets are `start[t]:start[t + 1]` of `mask`."""

    ahead: Floats
    useful: Array
    content: Ints
    best: Floats
    copying: Floats
    start: Ints
    mask: Ints
    weight: Floats
    worth: Floats


def new_tables(periods: int, contents: int) -> Tables:
    sets, masks = min(periods * _SETS_A_PERIOD, _MOST_SETS), 2**_MOST_CONTENTS
    return Tables(
        ahead=np.zeros(periods * contents),
        useful=np.zeros(periods * contents, bool),
        content=np.zeros(contents, np.int64),
        best=np.zeros(masks),
        copying=np.zeros(masks),
        start=np.zeros(periods + 1, np.int64),
        mask=np.zeros(sets, np.int64),
        weight=np.zeros(sets),
        worth=np.zeros(sets),
    )


@kernel
def best_timeline(profit: Floats, rules: Rules, site: int, held: Array, tables: Tables) -> float:
    """Fill the site's column of `held`. Returns its profit, which no feasible timeline exceeds.

    A content's first replica, at its origin, is charged as a copy too.
    """
    contents, alone, count = len(rules.size), 0.0, 0
    for content in range(contents):
        alone += _best_alone(profit, rules, (content, site), held, tables.ahead)
    if _fits(held, rules, site):
        return alone
    for content in range(contents):
        if _mark_useful(profit, rules, (content, site), tables):
            tables.content[count] = content
            count += 1
    if count > _MOST_CONTENTS or not _rate_sets(profit, rules, site, count, tables):
        return alone
    return _trace_back(rules, site, count, held, tables)


@subkernel
def _best_alone(
    profit: Floats, rules: Rules, replica: tuple[int, int], held: Array, ahead: Floats
) -> float:
    """One content's best timeline. `ahead` becomes the gain of holding it in each period."""
    (content, site), step = replica, len(rules.size)
    copy, holding, without = rules.copy_cost[content], -np.inf, 0.0
    for cell in range(content, len(held), step):
        free = max(holding, without)
        holding = max(holding, without - copy) + profit[cell, site]
        holding = holding if rules.may[cell, site] else -np.inf
        without = -np.inf if rules.must[cell, site] else free
        ahead[cell] = holding - without
    later = False
    for cell in range(len(held) - step + content, -1, -step):
        later = held[cell, site] = ahead[cell] > (-copy if later else 0.0)
    return max(holding, without)


@subkernel
def _fits(held: Array, rules: Rules, site: int) -> bool:
    for first in range(0, len(held), len(rules.size)):
        used = 0.0
        for content in range(len(rules.size)):
            used += rules.size[content] * held[first + content, site]
        if used > rules.storage[site]:
            return False
    return True


@subkernel
def _mark_useful(profit: Floats, rules: Rules, replica: tuple[int, int], tables: Tables) -> bool:
    """Mark the periods within some stretch that pays for its copy: an optimum needs no others."""
    (content, site), step = replica, len(rules.size)
    so_far, to_come, found = -np.inf, 0.0, False
    for cell in range(content, len(profit), step):
        so_far = max(so_far, -rules.copy_cost[content]) + profit[cell, site]
        so_far = np.inf if rules.must[cell, site] else so_far if rules.may[cell, site] else -np.inf
        tables.ahead[cell] = so_far
    for cell in range(len(profit) - step + content, -1, -step):
        tables.useful[cell] = tables.ahead[cell] + to_come > 0
        found |= tables.useful[cell]
        to_come = max(0.0, to_come + profit[cell, site]) if rules.may[cell, site] else 0.0
    return found


@subkernel
def _rate_sets(profit: Floats, rules: Rules, site: int, count: int, tables: Tables) -> bool:
    """Give each set of each period the profit of the best timeline that ends in it."""
    mask, weight, worth, best = tables.mask, tables.weight, tables.worth, tables.best
    best[0], before, stop = 0.0, 0, 0
    for bit in range(count):
        tables.copying[1 << bit] = rules.copy_cost[tables.content[bit]]
    for period in range(len(tables.start) - 1):
        first, useful, must = stop, 0, 0
        if first == len(mask):
            return False
        mask[first], weight[first], worth[first], stop = 0, 0.0, 0.0, first + 1
        for bit in range(count):
            content = tables.content[bit]
            cell = period * len(rules.size) + content
            if tables.useful[cell]:
                useful, must = useful | 1 << bit, must | rules.must[cell, site] << bit
                if 2 * stop - first > len(mask):
                    return False
                for i in range(first, stop):
                    mask[stop], weight[stop] = mask[i] | 1 << bit, weight[i] + rules.size[content]
                    worth[stop] = worth[i] + profit[cell, site]
                    stop += weight[stop] <= rules.storage[site]
        tables.start[period + 1] = stop
        _advance(tables, first, stop, before, must)
        before = useful
    return best[0] > -np.inf


@subkernel
def _advance(tables: Tables, first: int, stop: int, before: int, must: int) -> None:
    """One period on. Between periods, `best` has each set's best profit, with drops being free.

    `before` has the bits that the last period's sets could have. Subsets precede their supersets.
    """
    mask, worth, best = tables.mask, tables.worth, tables.best
    for i in range(first, stop):
        rest = mask[i]
        most = -np.inf if rest & ~before else best[rest]
        while rest:
            bit = rest & -rest
            most, rest = max(most, best[mask[i] ^ bit] - tables.copying[bit]), rest ^ bit
        best[mask[i]] = most
    for i in range(first, stop):
        worth[i] = best[mask[i]] = -np.inf if must & ~mask[i] else worth[i] + best[mask[i]]
    for i in range(stop - 1, first, -1):
        rest, most = mask[i], best[mask[i]]
        while rest:
            bit = rest & -rest
            best[mask[i] ^ bit], rest = max(best[mask[i] ^ bit], most), rest ^ bit


@subkernel
def _trace_back(rules: Rules, site: int, count: int, held: Array, tables: Tables) -> float:
    later, contents = 0, len(rules.size)
    for period in range(len(tables.start) - 2, -1, -1):
        chosen, most = 0, -np.inf
        for i in range(tables.start[period], tables.start[period + 1]):
            worth, copied = tables.worth[i], later & ~tables.mask[i]
            while copied and worth > most:
                bit = copied & -copied
                worth, copied = worth - tables.copying[bit], copied ^ bit
            if worth > most:
                chosen, most = tables.mask[i], worth
        for content in range(contents):
            held[period * contents + content, site] = False
        for bit in range(count):
            held[period * contents + tables.content[bit], site] = chosen >> bit & 1
        later = chosen
    return tables.best[0]
