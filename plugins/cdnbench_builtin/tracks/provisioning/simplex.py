"""The simplex method for routing, with generalised upper bounds (Dantzig and Van Slyke).

Each demand row has a *key* site, which serves whatever its other sites do not. That takes the
rows' equations out of the basis, and leaves one *slot* for each limit: a capacity or a mean
distance. A slot holds a limit's slack, or a flow that splits a row. So a pivot costs the square
of the number of limits however many rows there are, and a general solver is far slower.

Between solves only costs change, so the last basis is always a feasible start.
"""

from typing import NamedTuple

import numpy as np

from cdnbench.toolkit import Array, Floats, Ints
from cdnbench_builtin.common.compiling import FAST_SUMS, kernel, subkernel

#: A flow below this share of its row is rounding.
DUST = 1e-9
SLACK = -1
_SMALLEST_PIVOT = 1e-8
# A sweep takes only savings of at least this share of the last sweep's greatest.
_SELECTIVITY = 0.25


class Program(NamedTuple):
    """A unit from site s uses 1 of limit `site_limit[s]`, and `length` of `content_limit[k]`."""

    start: Ints
    content: Ints
    client: Ints
    amount: Floats
    price: Floats
    length: Floats
    site_limit: Ints
    content_limit: Ints


class Costs(NamedTuple):
    """Only the sites `held` [K, S] take on flow, and what the others still serve pays `penalty`.

    `surcharge` [rows, S] is added to the prices, unless it is empty.
    """

    held: Array
    surcharge: Floats
    penalty: float
    tolerance: float


class Basis(NamedTuple):
    """A slot is the flow of `row` from `site`; with row -1, `site` names the limit of a slack.

    `inverse` is [limit, slot], and `dual` is what one more unit of each limit would save.
    """

    key: Ints
    key_flow: Floats
    row: Ints
    site: Ints
    value: Floats
    inverse: Floats
    dual: Floats


@kernel(fastmath=FAST_SUMS)
def crash(program: Program, basis: Basis, site: Ints) -> None:
    """In a basis of slacks, whose keys use no limit, make `site` each row's key where it fits."""
    slack = basis.value
    for r in range(len(site)):
        s, amount = site[r], program.amount[r]
        load, target = program.site_limit[s], program.content_limit[program.content[r]]
        travel = amount * program.length[program.client[r], s]
        if s >= 0 and amount <= slack[load] and travel <= slack[target]:
            basis.key[r] = s
            slack[0] += amount
            slack[load] -= amount
            slack[target] -= travel


@kernel(allocates=True, fastmath=FAST_SUMS)
def optimise(program: Program, costs: Costs, basis: Basis, most: int) -> int:
    """Pivot until no saving is left, or about `most` pivots are made. Returns their number."""
    column, rate = np.empty(len(basis.dual)), np.zeros(len(basis.key))
    holders = np.empty(program.price.shape[1], np.int64)
    _set_duals(program, costs, basis, column)
    start, client, price, length = program.start, program.client, program.price, program.length
    site_limit, dual, key = program.site_limit, basis.dual, basis.key
    held, surcharge, surcharged = costs.held, costs.surcharge, len(costs.surcharge) > 0
    pivots, threshold = 0, max(costs.tolerance, _SELECTIVITY * costs.penalty)
    while pivots < most:
        greatest = 0.0
        for k in range(len(held)):
            count, limit = 0, program.content_limit[k]
            for s in range(held.shape[1]):
                holders[count] = s
                count += held[k, s]
            for r in range(start[k], start[k + 1]):
                c, own, best, least = client[r], key[r], key[r], np.inf
                for h in range(count):
                    s = holders[h]
                    cost = price[c, s] + dual[site_limit[s]] + dual[limit] * length[c, s]
                    cost += surcharge[r, s] if surcharged else 0.0
                    if cost < least:
                        best, least = s, cost
                if best == own:
                    continue
                saving = price[c, own] + dual[site_limit[own]] + dual[limit] * length[c, own]
                saving += surcharge[r, own] if surcharged else 0.0
                saving += (0.0 if held[k, own] else costs.penalty) - least
                greatest = max(greatest, saving)
                if saving > threshold:
                    _pivot(program, basis, r, best, saving, column, rate)
                    pivots += 1
            if pivots >= most:
                return pivots
        for limit in range(len(dual)):
            greatest = max(greatest, -dual[limit])
            if -dual[limit] > threshold:
                _pivot(program, basis, np.int64(SLACK), limit, -dual[limit], column, rate)
                pivots += 1
        if greatest <= costs.tolerance:
            break
        threshold = max(costs.tolerance, _SELECTIVITY * greatest)
    return pivots


@subkernel(fastmath=FAST_SUMS)
def _set_duals(program: Program, costs: Costs, basis: Basis, extra: Floats) -> None:
    for slot in range(len(extra)):
        r, extra[slot] = basis.row[slot], 0.0
        if r != SLACK:
            for s, sign in ((basis.site[slot], 1.0), (basis.key[r], -1.0)):
                cost = program.price[program.client[r], s]
                cost += costs.surcharge[r, s] if len(costs.surcharge) else 0.0
                cost += 0.0 if costs.held[program.content[r], s] else costs.penalty
                extra[slot] += sign * cost
    for limit in range(len(extra)):
        dual = 0.0
        for slot in range(len(extra)):
            dual -= extra[slot] * basis.inverse[limit, slot]
        basis.dual[limit] = dual


@subkernel(fastmath=FAST_SUMS)
def _pivot(
    program: Program, basis: Basis, r: int, s: int, saving: float, column: Floats, rate: Floats
) -> None:
    """Bring in the flow of row `r` from site `s`, as far as the first flow or slack to run out.

    For each unit of it, the slots fall by `column` and the keys' flows by `rate`.
    """
    row, value, inverse, key_flow = basis.row, basis.value, basis.inverse, basis.key_flow
    slots = len(row)
    if r == SLACK:
        for slot in range(slots):
            column[slot] = inverse[s, slot]
    else:
        own, c, limit = basis.key[r], program.client[r], program.content_limit[program.content[r]]
        gains, loses = program.site_limit[s], program.site_limit[own]
        longer = program.length[c, s] - program.length[c, own]
        for slot in range(slots):
            column[slot] = inverse[gains, slot] - inverse[loses, slot]
            column[slot] += longer * inverse[limit, slot]
        rate[r] = 1.0
    whole = r != SLACK
    for slot in range(slots):
        whole &= row[slot] != r
        if row[slot] != SLACK:
            rate[row[slot]] -= column[slot]

    # Only a row that is not split can change its key without a change of slots.
    step, leaving, emptied = key_flow[r] if whole else np.inf, -1, False
    for slot in range(slots):
        q = row[slot]
        if column[slot] > _SMALLEST_PIVOT and value[slot] < step * column[slot]:
            step, leaving, emptied = value[slot] / column[slot], slot, False
        if q != SLACK and rate[q] > _SMALLEST_PIVOT and key_flow[q] < step * rate[q]:
            step, leaving, emptied = key_flow[q] / rate[q], slot, True
    # Every flow is bounded, so only rounding can leave nothing to run out.
    step = step if step < np.inf else 0.0

    pivot = rate[row[leaving]] if emptied else column[leaving]
    for slot in range(slots + 1):
        q = row[slot] if slot < slots else r
        if q != SLACK:
            key_flow[q], rate[q] = max(0.0, key_flow[q] - step * rate[q]), 0.0
    for slot in range(slots):
        value[slot] = max(0.0, value[slot] - step * column[slot])
    if leaving >= 0:
        if emptied:
            make_key(basis, np.int64(leaving))
        column[leaving] = pivot
        exchange(inverse, basis.dual, column, np.int64(leaving), saving)
        row[leaving], basis.site[leaving], value[leaving] = r, s, step
    elif whole:
        basis.key[r], key_flow[r] = s, program.amount[r]


@subkernel(fastmath=FAST_SUMS)
def make_key(basis: Basis, slot: int) -> None:
    """Make a slot's site its row's key. The slot then stands for the old key, which is empty."""
    r, inverse = basis.row[slot], basis.inverse
    basis.key[r], basis.key_flow[r] = basis.site[slot], basis.value[slot]
    for limit in range(len(inverse)):
        inverse[limit, slot] = -inverse[limit, slot]
    for other in range(len(inverse)):
        if basis.row[other] == r and other != slot:
            for limit in range(len(inverse)):
                inverse[limit, slot] -= inverse[limit, other]


@subkernel(fastmath=FAST_SUMS)
def exchange(inverse: Floats, dual: Floats, column: Floats, leaving: int, saving: float) -> None:
    for limit in range(len(inverse)):
        factor = inverse[limit, leaving] / column[leaving]
        if abs(factor) > 1e-14:
            for slot in range(len(column)):
                inverse[limit, slot] -= factor * column[slot]
            dual[limit] += factor * saving
        else:
            factor = 0.0
        inverse[limit, leaving] = factor


@kernel(fastmath=FAST_SUMS)
def tally(program: Program, basis: Basis, served: Floats) -> float:
    """Add what each site serves of each content to `served` [K, S], and return its price."""
    rows, cost = len(basis.key), 0.0
    for i in range(rows + len(basis.row)):
        if i < rows:
            r, s, flow = i, basis.key[i], basis.key_flow[i]
        else:
            r, s, flow = basis.row[i - rows], basis.site[i - rows], basis.value[i - rows]
        if r != SLACK and flow > DUST * program.amount[r]:
            served[program.content[r], s] += flow
            cost += flow * program.price[program.client[r], s]
    return cost
