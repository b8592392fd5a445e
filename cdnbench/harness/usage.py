"""A run's time and memory, as its own process shows them to the one that enforces the limits."""

import ctypes
import gc
import mmap
import time
from pathlib import Path

import psutil

from cdnbench.plugin.clock import Clock

# Compiling makes millions of objects, and would spend a tenth of its time in collecting them.
_OBJECTS_A_COLLECTION = 100_000


class Usage(ctypes.Structure):
    """Numbers in a file that both processes map. Each is written in one piece, so needs no lock.

    Attributes:
        clock: The moment at which a running clock read 0, or else minus what a stopped one reads.
        overhead: The memory of the idle interpreter, and what imports and compilation added.
        cpu_overhead: The processor time that was spent off the clock.
    """

    _fields_ = tuple((name, ctypes.c_double) for name in ("clock", "overhead", "cpu_overhead"))

    @classmethod
    def at(cls, path: Path) -> "Usage":
        with path.open("a+b") as file:
            if not file.tell():
                file.truncate(ctypes.sizeof(cls))
            return cls.from_buffer(mmap.mmap(file.fileno(), ctypes.sizeof(cls)))

    def show(self, used: float, running: bool) -> None:
        self.clock = time.perf_counter() - used if running else -used

    def read(self) -> tuple[float, bool]:
        """The seconds used, and whether the clock is running."""
        value = self.clock
        return (time.perf_counter() - value, True) if value > 0 else (0.0 - value, False)


class SharedClock(Clock):
    """The clock of a run's own process."""

    def __init__(self, usage: Usage) -> None:
        super().__init__()
        self._usage, self._process = usage, psutil.Process()
        self._loads, self._before, self._thresholds = 0, 0, gc.get_threshold()
        usage.overhead = self._process.memory_info().rss
        usage.cpu_overhead, self._stopped_at = time.process_time(), time.thread_time()

    def changed(self, running: bool) -> None:
        if running:
            self.discount_pause()
        else:
            self._stopped_at = time.thread_time()
        self._usage.show(self.used(), running)

    def discount_pause(self) -> None:
        """Only this thread's work is off the clock. What others did meanwhile counts."""
        self._usage.cpu_overhead += time.thread_time() - self._stopped_at

    def begin_loading(self) -> None:
        super().begin_loading()
        self._loads += 1
        if self._loads == 1:
            self._before, self._thresholds = self._process.memory_info().rss, gc.get_threshold()
            gc.set_threshold(_OBJECTS_A_COLLECTION)

    def end_loading(self) -> None:
        self._loads -= 1
        if not self._loads:
            if gc.get_threshold()[0] == _OBJECTS_A_COLLECTION:
                gc.set_threshold(*self._thresholds)
            # What is due is collected now, off the clock.
            if gc.isenabled() and gc.get_count()[0] > self._thresholds[0]:
                gc.collect(1)
            self._usage.overhead += max(0, self._process.memory_info().rss - self._before)
        super().end_loading()

    def peak_memory(self) -> int:
        """Linux keeps a high-water mark, which catches a peak between two of the samples."""
        peak = self._process.memory_info().rss
        if psutil.LINUX:
            status = Path("/proc/self/status").read_text(errors="replace")
            if mark := status.partition("VmHWM:")[2].split():
                peak = 1024 * int(mark[0])
        return max(0, int(peak - self._usage.overhead))
