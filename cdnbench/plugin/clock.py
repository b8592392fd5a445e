"""An algorithm's clock, which stands still during imports and JIT compilation."""

import contextlib
import importlib
import threading
import time
from collections.abc import Callable, Iterator
from typing import Any

from numba.core import event


class Clock:
    """Seconds used so far. It runs only inside `running`."""

    def __init__(self, now: Callable[[], float] = time.perf_counter) -> None:
        self._now, self._used, self._since = now, 0.0, 0.0
        self._pauses = 1

    def used(self) -> float:
        return self._used + (0.0 if self._pauses else self._now() - self._since)

    def pause(self) -> None:
        self._used = self.used()
        self._pauses += 1
        if self._pauses == 1:
            self.changed(False)

    def resume(self) -> None:
        self._pauses -= 1
        if not self._pauses:
            self._since = self._now()
            self.changed(True)

    def begin_loading(self) -> None:
        """An import or a compilation begins."""
        self.pause()

    def end_loading(self) -> None:
        self.resume()

    def changed(self, running: bool) -> None:
        """For subclasses: the clock has started or stopped."""

    @contextlib.contextmanager
    def paused(self) -> Iterator[None]:
        self.pause()
        try:
            yield
        finally:
            self.resume()

    @contextlib.contextmanager
    def running(self) -> Iterator[None]:
        with _paused_for_jit(self), _paused_for_imports(self):
            self.resume()
            try:
                yield
            finally:
                self.pause()


def _paused_for_jit(clock: Clock) -> Any:
    """numba holds its compiler lock while it compiles, and while it loads from its cache."""
    owner = threading.get_ident()

    class Listener(event.Listener):
        def on_start(self, event: Any) -> None:
            if threading.get_ident() == owner:
                clock.begin_loading()

        def on_end(self, event: Any) -> None:
            if threading.get_ident() == owner:
                clock.end_loading()

    return event.install_listener("numba:compiler_lock", Listener())


@contextlib.contextmanager
def _paused_for_imports(clock: Clock) -> Iterator[None]:
    # Python has no public hook for the end of an import. Every import of a module that is not
    # yet loaded passes through this function, and no other import does.
    machinery: Any = importlib._bootstrap
    load, owner = machinery._find_and_load, threading.get_ident()

    def paused(*arguments: Any) -> Any:
        if threading.get_ident() != owner:
            return load(*arguments)
        clock.begin_loading()
        try:
            return load(*arguments)
        finally:
            clock.end_loading()

    machinery._find_and_load = paused
    try:
        yield
    finally:
        machinery._find_and_load = load
