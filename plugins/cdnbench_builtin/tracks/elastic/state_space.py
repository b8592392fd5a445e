"""Every way to fill sites with replicas, or clients with units, and the steps between them."""

import bisect
import math
from typing import NamedTuple

import numpy as np

from cdnbench.toolkit import Array, Floats, Ints
from cdnbench_builtin.common.compiling import kernel


class Steps(NamedTuple):
    """State `upper[i]` is state `lower[i]` with one more in the flat `cell[i]`."""

    lower: Ints
    upper: Ints
    cell: Ints


class StateSpace:
    """All `counts` [N, K, P] of at most `most` [K, P], whose sum at place p is at most `room[p]`.

    The states are in lexicographic order, so the empty one comes first.
    """

    def __init__(self, most: Ints, room: Ints) -> None:
        self.most, self.room = np.minimum(most, room), room
        self._cells = np.flatnonzero(self.most)
        self._rows = _enumerate(self.most, room, self._cells)
        self.counts = np.zeros((len(self._rows), *most.shape), np.int32)
        self.counts.reshape(len(self), -1)[:, self._cells] = self._rows
        self.steps = self._steps()

    def __len__(self) -> int:
        return len(self._rows)

    def index(self, counts: Array) -> int:
        """The state of `counts` [K, P], once they are rounded and cut down to fit."""
        rounded = np.minimum(np.rint(counts), self.most)
        fitted = np.clip(self.room - (rounded.cumsum(axis=0) - rounded), 0, rounded)
        wanted = fitted.ravel()[self._cells].tolist()
        return bisect.bisect_left(range(len(self)), wanted, key=lambda i: self._rows[i].tolist())

    def of_content(self, content: int) -> tuple[Ints, Ints]:
        """One content's distinct rows of counts, and which of them each state has."""
        counts = self.counts[:, content]
        which = np.zeros(len(self), np.int64)
        for place in np.flatnonzero(self.most[content]):
            key = which * (self.most[content, place] + 1) + counts[:, place]
            which = np.cumsum(np.bincount(key) > 0)[key] - 1
        distinct = np.empty((which.max() + 1, counts.shape[1]), np.int64)
        distinct[which] = counts
        return distinct, which

    def _steps(self) -> Steps:
        # Adding one to a cell keeps the order. So the states with room for it pair off, in
        # order, with those in which it is not empty.
        free = self.counts.sum(axis=1) < self.room
        lower, upper, cells = ([np.empty(0, np.int64)] for _ in range(3))
        for cell, count in zip(self._cells, self._rows.T, strict=True):
            lower.append(
                np.flatnonzero((count < self.most.flat[cell]) & free[:, cell % len(self.room)])
            )
            upper.append(np.flatnonzero(count))
            cells.append(np.full(len(upper[-1]), cell))
        return Steps(np.concatenate(lower), np.concatenate(upper), np.concatenate(cells))


def _enumerate(most: Ints, room: Ints, cells: Ints) -> Array:
    rows = np.zeros((1, 0), np.int32)
    for done, cell in enumerate(cells):
        place = cell % len(room)
        used = rows[:, cells[:done] % len(room) == place].sum(axis=1)
        choices = np.minimum(most.flat[cell], room[place] - used) + 1
        count = np.arange(choices.sum()) - np.repeat(choices.cumsum() - choices, choices)
        rows = np.column_stack([np.repeat(rows, choices, axis=0), count.astype(np.int32)])
    return rows


def log_size(most: Ints, room: Ints) -> float:
    """log10 of a space's states; an overestimate where a place meets both of its limits."""
    most = np.minimum(most, room)
    by_cell = np.log1p(most).sum(axis=0)
    by_room = [
        math.lgamma(total + cells + 1) - math.lgamma(total + 1) - math.lgamma(cells + 1)
        for total, cells in zip(room.tolist(), np.count_nonzero(most, axis=0).tolist(), strict=True)
    ]
    return float(np.minimum(by_cell, by_room).sum() / math.log(10))


@kernel(allocates=True)
def cheapest_within(
    value: Floats, steps: Steps, changes: int, prices: tuple[float, float], choice: Ints
) -> None:
    """Lower each state's `value` to the least that `changes` steps lead to, and note where.

    `prices` are those of a step up and of a step down.
    """
    before, came_from = np.empty(len(value)), np.empty(len(value), np.int64)
    for state in range(len(value)):
        choice[state] = state
    for _ in range(changes):
        for state in range(len(value)):
            before[state], came_from[state] = value[state], choice[state]
        improved = False
        for i in range(len(steps.lower)):
            low, high = np.uint64(steps.lower[i]), np.uint64(steps.upper[i])
            if before[high] + prices[0] < value[low]:
                value[low], choice[low], improved = before[high] + prices[0], came_from[high], True
            if before[low] + prices[1] < value[high]:
                value[high], choice[high], improved = before[low] + prices[1], came_from[low], True
        if not improved:
            break
