"""The dual simplex method with long steps, on a few sites for each row.

Any duals are a start: each row takes its cheapest site at them, and only the limits are broken.
A pivot mends one slot. It moves the duals for as long as that raises the bound, and the rows that
*turn* on the way change their key at no further pivot. The basis is that of `simplex`, except that
a slack keeps the dual that it started with until a pivot takes it away.
"""

from typing import NamedTuple

import numpy as np

from cdnbench.toolkit import Array, Floats, Ints
from cdnbench_builtin.common.compiling import FAST_EXTREMES, FAST_SUMS, kernel, subkernel
from cdnbench_builtin.tracks.provisioning.simplex import SLACK, Basis, Program, exchange, make_key

#: How `optimise` ends. INFEASIBLE means that the listed sites cannot meet the limits.
OPTIMAL, INFEASIBLE, UNFINISHED = range(3)
#: The rows of `Rivals.lead`: the cost at the first duals and at the present ones, the length, and
#: how fast the cost grows as the duals move.
FIRST_COST, _COST, _LENGTH, _RATE = range(4)
_SMALLEST_PIVOT, _ROUNDING = 1e-7, 1e-11
# What moving a content's dual counts for, where moving a capacity's by 1 counts 1.
_CONTENT_NORM = 0.02


class Rivals(NamedTuple):
    """The sites that may take a row from its key. Row r's are `first[r]:first[r + 1]`.

    `gains` and `loses` are the limits of the rival's site and of the key's. `lead` has the rival's
    figures less the key's, and `turn` the step at which it becomes the cheaper.
    """

    first: Ints
    row: Array
    site: Array
    gains: Array
    loses: Array
    lead: Floats
    turn: Floats


@kernel(allocates=True, fastmath=FAST_SUMS)
def shortlist(
    program: Program, surcharge: Floats, reach: float, basis: Basis, rivals: Rivals
) -> None:
    """Make each row's cheapest site its key, and those within `reach` of that its rivals.

    The basis must be one of slacks, whose keys use no limit.
    """
    price, length, site_limit, dual = program.price, program.length, program.site_limit, basis.dual
    sites, count = len(site_limit) - 1, 0
    cost = np.empty(sites)
    for r in range(len(basis.key)):
        c, target = program.client[r], program.content_limit[program.content[r]]
        travel, own, least = dual[target], 0, np.inf
        for s in range(sites):
            cost[s] = price[c, s] + surcharge[r, s] + dual[site_limit[s]] + travel * length[c, s]
            if cost[s] < least:
                own, least = s, cost[s]
        for s in range(sites):
            if cost[s] < least + reach and s != own:
                rivals.row[count], rivals.site[count] = r, s
                rivals.gains[count], rivals.loses[count] = site_limit[s], site_limit[own]
                rivals.lead[FIRST_COST, count] = rivals.lead[_COST, count] = cost[s] - least
                rivals.lead[_LENGTH, count] = length[c, s] - length[c, own]
                count += 1
        rivals.first[r + 1], basis.key[r] = count, own
        basis.value[site_limit[own]] -= program.amount[r]
        basis.value[target] -= program.amount[r] * length[c, own]


@kernel(allocates=True, fastmath=FAST_SUMS)
def optimise(program: Program, rivals: Rivals, basis: Basis, dust: float, most: int) -> int:
    """Pivot until no limit is broken by more than `dust`, or about `most` numbers are read."""
    row, value, inverse, dual = basis.row, basis.value, basis.inverse, basis.dual
    first, start, lead, turn = rivals.first, program.start, rivals.lead, rivals.turn
    slots, contents, loads = len(row), len(program.content_limit), int(np.int64(1))
    for limit in program.site_limit:
        loads = max(loads, limit + 1)
    way, column, soonest = np.empty(slots), np.empty(slots), np.empty(contents)
    while most > 0:
        leaving = _most_broken(program, rivals, basis, loads, dust, column)
        if leaving < 0:
            return OPTIMAL
        sign, slope = 1.0 if value[leaving] < 0 else -1.0, abs(value[leaving])
        step, r, s, everywhere = np.inf, SLACK, 0, False
        for i in range(slots):
            way[i] = sign * inverse[i, leaving] if abs(inverse[i, leaving]) > _ROUNDING else 0.0
            everywhere |= i < loads and way[i] != 0
            if way[i] < -_SMALLEST_PIVOT and dual[i] < -step * way[i]:
                step, s = -dual[i] / way[i], i
        most -= slots * (slots if everywhere else loads)
        for k in range(contents):
            travel, soonest[k] = way[program.content_limit[k]], np.inf
            if everywhere or travel != 0:
                low, high = first[start[k]], first[start[k + 1]]
                for j in range(np.uint64(low), np.uint64(high)):
                    shift = way[rivals.gains[j]] - way[rivals.loses[j]]
                    lead[_RATE, j] = shift + travel * lead[_LENGTH, j]
                _set_turns(lead, turn, low, high)
                soonest[k], most = _least(turn, low, high), most - (high - low)

        while _least(soonest, np.int64(0), contents) < step:
            k = _where_least(soonest, np.int64(0), contents)
            low, high, target = first[start[k]], first[start[k + 1]], program.content_limit[k]
            e = _where_least(turn, low, high)
            q, split, longer = int(np.int64(rivals.row[e])), False, lead[_LENGTH, e]
            gains, loses, amount = rivals.gains[e], rivals.loses[e], program.amount[q]
            for slot in range(slots):
                column[slot] = inverse[gains, slot] - inverse[loses, slot]
                column[slot] += longer * inverse[target, slot]
                split |= row[slot] == q
            slope += amount * lead[_RATE, e]
            if split or slope <= 0:
                step, r, s = turn[e], q, int(np.int64(rivals.site[e]))
                break
            for slot in range(slots):
                value[slot] -= amount * column[slot]
            basis.key[q] = _swap(rivals, e, basis.key[q])
            _set_turns(lead, turn, first[q], first[q + 1])
            soonest[k] = _least(turn, low, high)
        if step == np.inf:
            return INFEASIBLE

        for k in range(contents):
            if everywhere or way[program.content_limit[k]] != 0:
                for j in range(np.uint64(first[start[k]]), np.uint64(first[start[k + 1]])):
                    lead[_COST, j] += step * lead[_RATE, j]
        for i in range(slots):
            dual[i] = max(0.0, dual[i] + step * way[i])
        if r == SLACK:
            dual[s] = 0.0
            for slot in range(slots):
                column[slot] = inverse[s, slot]
        flow = value[leaving] / column[leaving]
        for slot in range(slots):
            value[slot] -= flow * column[slot]
        exchange(inverse, dual, column, leaving, 0.0)
        row[leaving], basis.site[leaving], value[leaving] = r, s, flow
    return UNFINISHED


@subkernel(fastmath=FAST_SUMS)
def _most_broken(
    program: Program, rivals: Rivals, basis: Basis, loads: int, dust: float, norm: Floats
) -> int:
    """The slot to mend, or -1. A key whose flow is negative first trades places with a slot.

    This is the steepest edge in the duals of the first `loads` limits, the capacities, since a
    pivot that moves one of those must look at every row.
    """
    row, site, value, key_flow = basis.row, basis.site, basis.value, basis.key_flow
    for slot in range(len(row)):
        norm[slot] = _CONTENT_NORM
        if row[slot] != SLACK:
            key_flow[row[slot]] = program.amount[row[slot]]
    for slot in range(len(row)):
        if row[slot] != SLACK:
            key_flow[row[slot]] -= value[slot]
    for i in range(1, loads):
        for slot in range(len(row)):
            norm[slot] += basis.inverse[i, slot] * basis.inverse[i, slot]
    worst, leaving = 0.0, int(np.int64(-1))
    for slot in range(1, len(row)):
        lack = -value[slot]
        if row[slot] != SLACK:
            lack = max(lack, -key_flow[row[slot]])
        elif basis.dual[site[slot]] > 0:
            lack = abs(lack) + 2 * dust
        if lack > dust and lack * lack > worst * norm[slot]:
            worst, leaving = lack * lack / norm[slot], slot
    r = row[leaving] if leaving >= 0 else SLACK
    if r != SLACK:
        if key_flow[r] < value[leaving]:
            e, old, flow = rivals.first[r], basis.key[r], key_flow[r]
            while rivals.site[e] != site[leaving]:
                e += 1
            _swap(rivals, e, old)
            make_key(basis, leaving)
            site[leaving], value[leaving] = old, flow
        key_flow[r] = program.amount[r]
    return leaving


@subkernel(fastmath=FAST_SUMS)
def _swap(rivals: Rivals, e: int, key: int) -> int:
    """Put a row's `key` in the place of its rival `e`, and return that site: the new key."""
    r, lead, site, limit = rivals.row[e], rivals.lead, rivals.site[e], rivals.gains[e]
    rivals.site[e], rivals.gains[e] = key, rivals.loses[e]
    for figure in range(len(lead)):
        shift, lead[figure, e] = lead[figure, e], 0.0
        for other in range(rivals.first[r], rivals.first[r + 1]):
            lead[figure, other] -= shift
            rivals.loses[other] = limit
    return int(site)


@subkernel(fastmath=FAST_SUMS)
def _set_turns(lead: Floats, turn: Floats, low: int, high: int) -> None:
    for e in range(np.uint64(low), np.uint64(high)):
        cost, rate = max(lead[_COST, e], 0.0), lead[_RATE, e]
        turn[e] = cost / -rate if rate < -_SMALLEST_PIVOT else np.inf


# Only a promise that nothing is NaN lets a minimum be vectorised.
@subkernel(fastmath=FAST_EXTREMES)
def _least(values: Floats, low: int, high: int) -> float:
    least = np.inf
    for e in range(np.uint64(low), np.uint64(high)):
        least = values[e] if values[e] < least else least
    return least


@subkernel(fastmath=FAST_SUMS)
def _where_least(values: Floats, low: int, high: int) -> int:
    least = _least(values, low, high)
    while low < high - 1 and values[low] != least:
        low += 1
    return low
