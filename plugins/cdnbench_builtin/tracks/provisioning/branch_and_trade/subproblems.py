"""The relaxation at given prices: what sites decide alone, and which limits that breaks."""

from typing import NamedTuple

import numpy as np

from cdnbench.toolkit import Array, Floats, Ints
from cdnbench_builtin.common.compiling import FAST_SUMS, kernel, subkernel
from cdnbench_builtin.common.volume import VALUE, Ascent, propose, update
from cdnbench_builtin.tracks.provisioning.branch_and_trade.covers import Covers
from cdnbench_builtin.tracks.provisioning.problem import Problem
from cdnbench_builtin.tracks.provisioning.site_selection import FREE, OPEN, SHUT, select_sites


class Decisions(NamedTuple):
    """`SHUT`, `FREE` or `OPEN` for each site, and for each replica [K, S] if its site opens."""

    sites: Array
    replicas: Array


class Terms(NamedTuple):
    """What each replica [K, S] costs to store, the storage that it takes, and further limits.

    A content that could fill a site has a number in `heavy`, and the others have -1. Part of its
    replica may serve only that part of the site's capacity.
    """

    holding_cost: Floats
    bulk: Floats
    heavy: Ints
    covers: Covers


class Limits(NamedTuple):
    """The parts of a vector with an entry for each priced limit. `replica_load` is [heavy × S]."""

    row: Floats
    target: Floats
    load: Floats
    size: Floats
    replica_load: Floats
    cover: Floats


class Point(NamedTuple):
    """The running means of the decisions, and what each site costs at the best prices so far.

    The prices are one vector of multipliers, in the order of `Limits`.
    """

    terms: Terms
    ascent: Ascent
    opened: Floats
    held: Floats
    site_cost: Floats


@subkernel(allocates=True)
def limits_of(problem: Problem, terms: Terms, vector: Floats) -> Limits:
    rows, sites = len(problem.amount), len(problem.capacity)
    load, cover = rows + len(problem.size), len(vector) - len(terms.covers.content)
    size, replica_load = load + sites, load + 2 * sites
    return Limits(
        vector[:rows],
        vector[rows:load],
        vector[load:size],
        vector[size:replica_load],
        vector[replica_load:cover],
        vector[cover:],
    )


@kernel(allocates=True, fastmath=FAST_SUMS)
def take_steps(
    problem: Problem, decided: Decisions, point: Point, held: Floats, upper: float, steps: int
) -> None:
    """Steps of the volume algorithm, until the value reaches `upper`. `held` [K, S] is scratch."""
    terms, ascent, mean = point.terms, point.ascent, point.held
    slope, site_cost = np.empty(len(ascent.weight)), np.empty(len(point.opened))
    chosen, slopes = np.empty(len(site_cost), np.bool_), limits_of(problem, terms, slope)
    for _ in range(steps):
        # Aiming past `upper` lets a bound that can reach it do so in few steps.
        trial = propose(ascent, 1.002 * upper)
        prices = limits_of(problem, terms, trial)
        value = _replica_costs(problem, terms, prices, held, site_cost)
        _choose_replicas(problem, decided, prices, held, site_cost)
        value += select_sites(problem, site_cost, decided.sites, chosen)
        _slopes(problem, terms, prices, held, chosen, slopes)
        rose, share = value > ascent.state[VALUE], update(ascent, trial, value, slope)
        for s in range(len(chosen)):
            point.opened[s] += share * (chosen[s] - point.opened[s])
            point.site_cost[s] = site_cost[s] if rose else point.site_cost[s]
        for k in range(len(held)):
            for s in range(len(chosen)):
                # The last term keeps a mean from becoming subnormal, which is slow.
                mean[k, s] += share * (held[k, s] - mean[k, s]) + 1e-30
        if value >= upper:
            return


@subkernel(fastmath=FAST_SUMS)
def _replica_costs(
    problem: Problem, terms: Terms, prices: Limits, cost: Floats, extra: Floats
) -> float:
    """Fill in each replica's `cost` less its earnings. Returns all that rows and covers offer.

    `extra` [S] is scratch.
    """
    price, distance, client, amount = (
        problem.price,
        problem.distance,
        problem.client,
        problem.amount,
    )
    sites, paid, value = cost.shape[1], prices.row, 0.0
    for k in range(len(cost)):
        w, end, heavy = prices.target[k], problem.start[k + 1], terms.heavy[k]
        allowed, own = w * problem.target[k] if w else 0.0, cost[k]
        for s in range(sites):
            extra[s] = prices.load[s] - allowed
            own[s] = terms.holding_cost[k, s] + prices.size[s] * terms.bulk[k, s]
        for s in range(sites if heavy >= 0 else 0):
            rent = prices.replica_load[heavy * sites + s]
            extra[s] += rent
            own[s] -= rent * problem.capacity[s] if rent else 0.0
        # Two rows at a time halve the traffic to `own`. An odd one out is paired with no demand.
        for r in range(problem.start[k], end, 2):
            q = min(r + 1, end - 1)
            c, a, p = client[r], amount[r], paid[r]
            d, b, o = client[q], amount[q] * (q > r), paid[q]
            value += a * p + b * o
            for s in range(sites):
                one = price[c, s] + w * distance[c, s] + extra[s] - p
                two = price[d, s] + w * distance[d, s] + extra[s] - o
                own[s] += a * (one if one < 0 else 0.0) + b * (two if two < 0 else 0.0)
    content, credit = terms.covers
    for n in range(len(content)):
        k, reward = content[n], prices.cover[n]
        value += reward
        for s in range(sites if reward else 0):
            cost[k, s] -= reward * credit[n, s]
    return value


@subkernel(fastmath=FAST_SUMS)
def _choose_replicas(
    problem: Problem, decided: Decisions, prices: Limits, held: Floats, site_cost: Floats
) -> None:
    """Turn the replicas' costs in `held` into 0 or 1, and fill in what each site would cost."""
    sites, replicas = len(site_cost), decided.replicas
    for s in range(sites):
        site_cost[s] = problem.open_cost[s]
        site_cost[s] -= prices.load[s] * problem.capacity[s] if prices.load[s] else 0.0
        site_cost[s] -= prices.size[s] * problem.storage[s] if prices.size[s] else 0.0
    for k in range(len(held)):
        for s in range(sites):
            taken = ((held[k, s] < 0) & (replicas[k, s] != SHUT)) | (replicas[k, s] == OPEN)
            site_cost[s] += held[k, s] if taken else 0.0
            held[k, s] = 1.0 if taken else 0.0


@subkernel(fastmath=FAST_SUMS)
def _slopes(
    problem: Problem, terms: Terms, prices: Limits, held: Floats, chosen: Array, slope: Limits
) -> None:
    """Empty the sites that are not `chosen`, and find by how much each priced limit is broken."""
    price, distance, capacity = problem.price_by_site, problem.distance_by_site, problem.capacity
    sites = len(chosen)
    for s in range(sites):
        slope.load[s] = -capacity[s] if chosen[s] and capacity[s] < np.inf else 0.0
        slope.size[s] = -problem.storage[s] if chosen[s] and problem.storage[s] < np.inf else 0.0
    for at in range(len(slope.replica_load)):
        slope.replica_load[at] = 0.0
    amount, paid, unserved = problem.amount, prices.row, slope.row
    client, start = problem.client, problem.start
    for r in range(len(amount)):
        unserved[r] = amount[r]
    for k in range(len(held)):
        w, heavy, excess = prices.target[k], terms.heavy[k], 0.0
        target = problem.target[k] if problem.target[k] < np.inf else 0.0
        for s in range(sites):
            held[k, s] *= chosen[s]
        for s in range(sites):
            if not held[k, s]:
                continue
            served, extra = 0.0, prices.load[s] - w * target
            extra += prices.replica_load[heavy * sites + s] if heavy >= 0 else 0.0
            # Unsigned indices spare the loop a test for negative ones.
            for r in range(np.uint64(start[k]), np.uint64(start[k + 1])):
                c = np.uint64(client[r])
                far = distance[s, c]
                flow = amount[r] * (price[s, c] + w * far + extra < paid[r])
                unserved[r] -= flow
                served += flow
                excess += flow * (far - target)
            slope.load[s] += served
            slope.size[s] += terms.bulk[k, s]
            if heavy >= 0 and capacity[s] < np.inf:
                slope.replica_load[heavy * sites + s] = served - capacity[s]
        slope.target[k] = excess if problem.target[k] < np.inf else 0.0
    content, credit = terms.covers
    for n in range(len(content)):
        k, earned = content[n], 0.0
        for s in range(sites):
            earned += credit[n, s] * held[k, s]
        slope.cover[n] = 1 - earned


def fix_sites(problem: Problem, point: Point, sites: Array, upper: float) -> None:
    """Decide each free site whose other choice would raise the point's value to `upper`."""
    chosen, other = np.empty(len(sites), np.bool_), np.empty(len(sites), np.bool_)
    rest = point.ascent.value - select_sites(problem, point.site_cost, sites, chosen)
    for s in np.flatnonzero(sites == FREE):
        sites[s] = SHUT if chosen[s] else OPEN
        cost = select_sites(problem, point.site_cost, sites, other)
        sites[s] = -sites[s] if rest + cost >= upper else FREE
