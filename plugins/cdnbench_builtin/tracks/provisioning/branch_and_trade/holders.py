"""One content on its own: what a set of holders costs when each unit of load has a price.

With the distance target priced at w, each row goes to its cheapest holder. The least cost within
the target is the highest such value over w: a concave function, whose top a few tangents find.
"""

from typing import NamedTuple

import numpy as np

from cdnbench.toolkit import Array, Floats, Ints
from cdnbench_builtin.common.compiling import FAST_SUMS, kernel, subkernel
from cdnbench_builtin.tracks.provisioning.problem import Problem, columns

_MOST_TANGENTS = 12


class Penalties(NamedTuple):
    """The highest price of distance, and the price of a unit of demand that has no holder."""

    distance: float
    unserved: float

    @classmethod
    def of(cls, problem: Problem) -> "Penalties":
        unserved = 1e5 * problem.ceiling() / float(problem.amount.sum())
        return cls(0.1 * unserved / (float(problem.distance.max()) or 1.0), unserved)


class Content(NamedTuple):
    """`holding` [S] is what holding it costs at each site, and `work` [2, rows] is scratch."""

    amount: Floats
    price: Floats
    distance: Floats
    target: float
    holding: Floats
    load_price: Floats
    penalties: Penalties
    work: Floats


@subkernel(allocates=True, fastmath=FAST_SUMS)
def content_of(
    problem: Problem, k: int, holding: Floats, load_price: Floats, penalties: Penalties
) -> Content:
    price, distance = columns(problem, k)
    amount = problem.amount[problem.start[k] : problem.start[k + 1]]
    work = np.empty((2, len(amount)))
    return Content(amount, price, distance, problem.target[k], holding, load_price, penalties, work)


@subkernel(fastmath=FAST_SUMS)
def cost_of(content: Content, held: Array, guess: float, cutoff: float) -> tuple[float, float]:
    """The cost of the holders `held` [S], and its price of distance, which `guess` is near.

    It stops as soon as the cost is known to reach `cutoff`.
    """
    fixed = 0.0
    for s in range(len(held)):
        fixed += content.holding[s] if held[s] else 0.0
    if fixed >= cutoff:
        return fixed, guess
    w, best, best_w = guess, -np.inf, guess
    low_cost = high_cost = low_excess = high_excess = np.nan
    for _ in range(_MOST_TANGENTS):
        cost, excess = _serve(content, held, w)
        value = fixed + cost + w * excess
        if value > best:
            best, best_w = value, w
        if best >= cutoff or (w == 0 and excess <= 0):
            break
        if excess > 0:
            low_cost, low_excess = cost, excess
            if w == content.penalties.distance:
                break
        else:
            high_cost, high_excess = cost, excess
        if np.isnan(high_cost):
            w = content.penalties.distance
        elif np.isnan(low_cost):
            w = 0.0
        else:
            w = max(0.0, (high_cost - low_cost) / (low_excess - high_excess))
            if fixed + low_cost + w * low_excess - best <= 1e-6 * abs(best):
                return best, w
    return best, best_w


@subkernel(fastmath=FAST_SUMS)
def _serve(content: Content, held: Array, w: float) -> tuple[float, float]:
    """What the cheapest holders charge, and by how much their distances pass the target."""
    amount, price, distance, work = content.amount, content.price, content.distance, content.work
    for i in range(len(amount)):
        work[0, i], work[1, i] = content.penalties.unserved, 0.0
    for s in range(len(held)):
        if held[s]:
            load_price = content.load_price[s]
            for i in range(len(amount)):
                far, least, was = distance[s, i], work[0, i], work[1, i]
                offer = price[s, i] + load_price + w * far
                work[0, i] = offer if offer < least else least
                work[1, i] = far if offer < least else was
    cost, travel, asked = 0.0, 0.0, 0.0
    for i in range(len(amount)):
        cost += amount[i] * (work[0, i] - w * work[1, i])
        travel += amount[i] * work[1, i]
        asked += amount[i]
    return cost, (travel - asked * content.target * (1 + 1e-12) if content.target < np.inf else 0.0)


@subkernel(fastmath=FAST_SUMS)
def route(content: Content, held: Array, w: float, holder: Ints) -> None:
    """Fill in each row's cheapest `holder`, or -1, at a price of distance just above `w`.

    At `w` itself some rows are torn between two holders, and the target needs the nearer one.
    """
    w, least = 1.001 * w + 1e-10 * content.penalties.distance, content.work[0]
    for i in range(len(holder)):
        least[i], holder[i] = np.inf, -1
    for s in range(len(held)):
        for i in range(len(holder) if held[s] else 0):
            offer = content.price[s, i] + content.load_price[s] + w * content.distance[s, i]
            if offer < least[i]:
                least[i], holder[i] = offer, s


@subkernel(fastmath=FAST_SUMS)
def vary(
    held: Array, others: Array, options: Ints, rng: np.random.Generator, varied: Array
) -> None:
    """A random neighbour of `held`: up to two holders fewer and two of `options` more.

    Now and then it is the holders of one of `others` instead, since contents tend to be alike.
    """
    draw, count = rng.random(), 0
    copied = draw < 0.08 and len(others) > 1
    source = others[int(rng.random() * len(others))] if copied else held
    for s in range(len(held)):
        varied[s] = source[s]
        count += source[s]
    if copied:
        return
    drops = 0 if draw < 0.18 else 1 if draw < 0.7 else 2
    adds = 0 if 0.18 <= draw < 0.26 else 2 if 0.65 <= draw < 0.7 or draw > 0.85 else 1
    for _ in range(min(drops, count)):
        skipped, s = int(rng.random() * count), 0
        while skipped or not varied[s]:
            skipped, s = skipped - varied[s], s + 1
        varied[s], count = False, count - 1
    for _ in range(adds if len(options) else 0):
        s = options[int(rng.random() * len(options))]
        if held[s]:
            s = options[int(rng.random() * len(options))]
        varied[s] = True


@kernel(allocates=True, fastmath=FAST_SUMS)
def promising(
    problem: Problem,
    k: int,
    held: Array,
    holding: Floats,
    load_price: Floats,
    penalties: Penalties,
    options: Ints,
    rng: np.random.Generator,
    varied: Array,
) -> Floats:
    """Fill `varied` [n, S] with neighbours of content k's holders, and return what each saves.

    With the routing's duals as prices, no neighbour can truly save more than this.
    """
    content, saving = content_of(problem, k, holding, load_price, penalties), np.empty(len(varied))
    now, w = cost_of(content, held[k], 0.0, np.inf)
    for n in range(len(varied)):
        vary(held[k], held, options, rng, varied[n])
        saving[n] = now - cost_of(content, varied[n], w, now)[0]
    return saving
