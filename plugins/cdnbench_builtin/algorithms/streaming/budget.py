"""Dividing a run's time, or its iterations, among the phases of a search."""

from collections.abc import Iterator

from cdnbench import Run


class Budget:
    """The run's `iterations` parameter or, where that is 0, `seconds` of its time."""

    def __init__(self, run: Run, seconds: float) -> None:
        self._run, self._iterations, self._done = run, run.params["iterations"], 0
        self._began, self._seconds = run.seconds_left(), seconds

    def has_time(self) -> bool:
        return self._began - self._run.seconds_left() < self._seconds

    def phase(self, until: float) -> Iterator[float]:
        """Yield each iteration's progress, from 0 to 1, until that share of the budget is spent."""
        first = self._spent()
        while (spent := self._spent()) < until and self.has_time():
            self._done += 1
            yield (spent - first) / (until - first)

    def _spent(self) -> float:
        if self._iterations:
            return float(self._done / self._iterations)
        return (self._began - self._run.seconds_left()) / self._seconds if self._seconds else 1.0
