"""One period's placement in milliseconds, from the bytes that are expected in it and after.

Each client takes a content from its cheapest holder, at a *toll* that rises on the sites that are
overloaded. Between changes of the tolls, each content is copied to where it saves the most, net of
the copy and of the replicas that it displaces.
"""

from typing import NamedTuple

import numpy as np

import cdnbench
from cdnbench import Setting
from cdnbench.toolkit import Array, Floats, Ints, usable_storage
from cdnbench_builtin.common.compiling import FAST_EXTREMES, kernel, subkernel
from cdnbench_builtin.tracks.streaming.requests import Links, bandwidth

#: The most places × contents that the tables may have.
MOST_CELLS = 5_000_000
# These are fitted. A period counts `_DISCOUNT` times as much as the one before it.
_PERIODS, _DISCOUNT = 8, 0.75
#: A byte that finds no holder or no bandwidth is taken to wait this many periods more.
EXTRA_WAIT = 2.0
_ROUNDS, _TOLL_STEPS, _TOLL_STEP, _FULL = 4, 6, 0.5, 0.9


class Wanted(NamedTuple):
    """The `volume` [K, C] of bytes to come, weighted by `weights`, and their requests' means.

    `barred` [C, S] is the share of a client's requests for which a site is too far, and `usable`
    the share of the bandwidth that may be counted on.
    """

    volume: Floats
    links: Links
    barred: Floats
    min_rate: float
    local_delay: float
    backlog_cost: float
    usable: float = 1.0


class _Market(NamedTuple):
    """A byte of content k costs `rate[k] · delay[s, c] + barred[s, c] · penalty[k] + toll[s]`, or
    `penalty[k]` if it waits. `copy` [K, S] is what a replica costs, or inf where none may be added.
    """

    volume: Floats
    rate: Floats
    penalty: Floats
    delay: Floats
    barred: Floats
    bandwidth: Floats
    size: Floats
    copy: Floats
    pinned: Array


class _State(NamedTuple):
    """`least` and `second` [K, C] are the costs at the cheapest holder, `server`, and at the next.

    `load` and `loss` [K, S] are what a replica sends, and what dropping it would cost.
    """

    held: Array
    room: Floats
    toll: Floats
    busy: Floats
    load: Floats
    loss: Floats
    least: Floats
    second: Floats
    server: Ints
    leaving: Array


def weights(setting: Setting, period: int) -> Floats:
    """How much `period` counts, and each of the next few."""
    return _DISCOUNT ** np.arange(min(_PERIODS, setting.num_periods - period))


def sendable(setting: Setting, period: int) -> Floats:
    """[periods, S]: the bytes that each site may send from `period` on, weighted by `weights`."""
    weight = weights(setting, period)
    return np.array([w * bandwidth(setting, period + lead) for lead, w in enumerate(weight)])


class GreedyCopies:
    """Places period after period. The tolls and the replicas' worth carry over."""

    def __init__(self, setting: Setting) -> None:
        assert setting.site_distance is not None
        self._setting, self._linked = setting, np.isfinite(setting.site_distance)
        self._toll = np.zeros(setting.num_sites)
        self._worth = np.zeros((setting.num_sites, setting.num_contents))

    def kept(self, period: int, before: Array) -> Array:
        """[S, K]: the placement `before`, with contents born and retired."""
        rules, previous = self._setting.rules, before if period else None
        if period and not ((rules["first_period"] == period).any()):
            return np.asarray((before > 0) & (period <= rules["last_period"]))
        held = cdnbench.repair(
            self._setting, before, period=period, previous=previous, priority=self._worth
        )
        return held > 0

    def improved(self, period: int, before: Array, kept: Array, wanted: Wanted) -> Array:
        """[S, K]: `kept`, with the copies that pay."""
        setting, market = self._setting, self._market(period, before.T > 0, wanted)
        held, room = kept.T.copy(), usable_storage(setting) - kept @ setting.size
        load, loss = np.zeros((2, *held.shape))
        least, second = np.zeros((2, *wanted.volume.shape))
        server, leaving = np.zeros(least.shape, np.int64), np.zeros(len(held), bool)
        busy = np.zeros(len(room))
        state = _State(held, room, self._toll, busy, load, loss, least, second, server, leaving)
        _search(market, state)
        self._worth = (np.minimum(loss, 1e100) / np.maximum(setting.size, 1e-100)[:, None]).T
        # An idle replica that made way for one that was dropped again has lost nothing.
        for content, site in np.argwhere((kept & (before > 0)).T & ~held):
            if setting.size[content] <= room[site]:
                held[content, site], room[site] = True, room[site] - setting.size[content]
        return held.T

    def _market(self, period: int, before: Array, wanted: Wanted) -> _Market:
        setting, rules, size = self._setting, self._setting.rules, self._setting.size
        travel = (wanted.links.distance + wanted.links.round_trip).T
        reachable = np.isfinite(travel)
        delay = np.where(reachable, travel, 0.0) * setting.seconds_per_distance + wanted.local_delay
        rate, life = wanted.min_rate / np.where(size > 0, size, 1.0), rules["last_period"] - period
        usual = rate * delay.sum() / max(1, reachable.sum())
        lost = wanted.backlog_cost * (np.maximum(life, 0) + 1) + rules["unserved_cost"]
        waiting = np.minimum(usual + (1 + EXTRA_WAIT) * wanted.backlog_cost, lost)

        sourced = before.any(axis=1, keepdims=True) if self._linked.all() else before @ self._linked
        copy = np.where(sourced, (rules["copy_cost"] * size)[:, None], np.inf)
        copy = np.where((life >= 0)[:, None], np.where(before, 0.0, copy), np.inf)
        arrays = (
            wanted.volume,
            rate,
            np.where(life > 0, waiting, lost),
            delay,
            np.where(reachable, wanted.barred.T, 1.0),
            np.minimum(
                wanted.usable * sendable(setting, period).sum(axis=0), 2 * wanted.volume.sum()
            ),
            size.copy(),
            copy,
            rules["first_period"] == period,
        )
        return _Market(*map(np.ascontiguousarray, arrays))


@kernel
def _search(market: _Market, state: _State) -> None:
    contents, sites = state.held.shape
    for k in range(contents):
        _assign(market, state, k)
    for _ in range(_ROUNDS):
        _set_tolls(market, state)
        changes = 0
        for k in range(contents):
            for _ in range(0 if market.pinned[k] else sites):
                if not _copy_once(market, state, k):
                    break
                changes += 1
            for s in range(sites):
                if state.held[k, s] and state.loss[k, s] < market.copy[k, s]:
                    _flip(market, state, k, s)
                    changes += 1
        if not changes:
            break


@subkernel(fastmath=FAST_EXTREMES)
def _assign(market: _Market, state: _State, k: int) -> None:
    """Send each client of a content to its cheapest holder."""
    least, second, server, holders = state.least[k], state.second[k], state.server[k], 0
    rate, penalty, volume = market.rate[k], market.penalty[k], market.volume[k]
    for c in range(len(least)):
        least[c], second[c], server[c] = penalty, penalty, -1
    for s in range(len(state.toll)):
        if state.held[k, s] or state.load[k, s]:
            state.busy[s] -= state.load[k, s]
            state.load[k, s], state.loss[k, s] = 0.0, 0.0
        if state.held[k, s]:
            delay, barred, toll = market.delay[s], market.barred[s], state.toll[s]
            holders += 1
            for c in range(len(least)):
                cost = rate * delay[c] + penalty * barred[c] + toll
                server[c] = s if cost < least[c] else server[c]
                second[c], least[c] = min(second[c], max(cost, least[c])), min(cost, least[c])
    for c in range(len(least)):
        at = server[c]
        if at >= 0:
            state.busy[at] += volume[c]
            state.load[k, at] += volume[c]
            # Others take up only part of the bandwidth that a drop sets free.
            state.loss[k, at] += volume[c] * (second[c] - least[c] + state.toll[at] / 2)
    for s in range(len(state.toll)):
        if holders == 1 and state.held[k, s]:
            state.loss[k, s] = np.inf


@subkernel
def _set_tolls(market: _Market, state: _State) -> None:
    """Subgradient steps, each in proportion to the toll and to what a byte usually costs."""
    paid = volume = 0.0
    for k in range(len(market.volume)):
        for c in range(market.volume.shape[1]):
            paid += market.volume[k, c] * state.least[k, c]
            volume += market.volume[k, c]
    for turn in range(_TOLL_STEPS if volume else 0):
        for s in range(len(state.toll)):
            limit = _FULL * market.bandwidth[s]
            excess = min(state.busy[s] / limit - 1, 2.0) if limit else 1.0 * (state.busy[s] > 0)
            step = _TOLL_STEP / (1 + turn) * (state.toll[s] + 0.3 * paid / volume)
            state.toll[s] = max(0.0, state.toll[s] + step * excess)
        for k in range(len(market.volume)):
            _assign(market, state, k)


@subkernel(fastmath=FAST_EXTREMES)
def _saving(market: _Market, state: _State, k: int, s: int) -> tuple[float, float]:
    """What a new replica would save the clients that it draws, and how many bytes they want."""
    least, volume, delay, barred = (
        state.least[k],
        market.volume[k],
        market.delay[s],
        market.barred[s],
    )
    rate, penalty, toll, saved, drawn = market.rate[k], market.penalty[k], state.toll[s], 0.0, 0.0
    for c in range(len(least)):
        margin = least[c] - rate * delay[c] - penalty * barred[c] - toll
        saved += volume[c] * max(margin, 0.0)
        drawn += volume[c] if margin > 0 else 0.0
    return saved, drawn


@subkernel
def _copy_once(market: _Market, state: _State, k: int) -> bool:
    """Add the replica of a content that gains most, if any gains."""
    best, site, rise = 0.0, -1, 0.0
    for s in range(len(state.toll)):
        if state.held[k, s] or market.copy[k, s] == np.inf:
            continue
        saved, drawn = _saving(market, state, k, s)
        if saved - market.copy[k, s] <= best:
            continue
        free = max(market.bandwidth[s] - state.busy[s], 0.2 * market.bandwidth[s])
        fits = min(1.0, free / drawn)
        # The bytes that fit are those that save the most.
        gain = saved * fits * (2 - fits) - market.copy[k, s]
        if gain > best and (gain := gain - _displace(market, state, k, s)) > best:
            best, site, rise = gain, s, (1 - fits) * saved / drawn
    if site < 0:
        return False
    _displace(market, state, k, site)
    for other in range(len(state.leaving)):
        if state.leaving[other]:
            _flip(market, state, other, site)
    state.toll[site] += rise
    _flip(market, state, k, site)
    return True


@subkernel
def _displace(market: _Market, state: _State, k: int, s: int) -> float:
    """Mark as `leaving` the replicas that best make room for a content, and return their loss."""
    size, leaving, lacking, lost = market.size, state.leaving, market.size[k] - state.room[s], 0.0
    for other in range(len(size)):
        leaving[other] = False
    while lacking > 0:
        chosen, least = -1, np.inf
        for other in range(len(size)):
            if state.held[other, s] and not leaving[other] and size[other]:
                loss = (state.loss[other, s] - market.copy[other, s]) / min(size[other], lacking)
                if loss < least:
                    chosen, least = other, loss
        if chosen < 0:
            return np.inf
        leaving[chosen], lacking = True, lacking - size[chosen]
        lost += state.loss[chosen, s] - market.copy[chosen, s]
    return lost


@subkernel
def _flip(market: _Market, state: _State, k: int, s: int) -> None:
    state.room[s] += market.size[k] if state.held[k, s] else -market.size[k]
    state.held[k, s] = not state.held[k, s]
    _assign(market, state, k)
