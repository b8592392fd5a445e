"""The local engine: a worker process for each job that runs at once."""

import contextlib
import itertools
import os
import queue
import shutil
import subprocess
import tempfile
import threading
from collections import deque
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, Self

from cdnbench.core.errors import InputError
from cdnbench.core.files import reason
from cdnbench.core.instance import Instance
from cdnbench.harness.channel import Channel, Closed
from cdnbench.harness.inputs import Inputs
from cdnbench.harness.job import OVERDUE, Outcome, Task, referee_seconds
from cdnbench.harness.spawning import start_worker
from cdnbench.plugin.registry import Selection

_SECONDS_TO_LEAVE, _SECONDS_ASLEEP = 3, 0.2


class Worker:
    """The caller's end of a worker process. One that has died is not used again."""

    def __init__(self, plugins: Selection, threads: int = 1) -> None:
        self._referee_seconds = referee_seconds()
        try:
            self._scratch = Path(tempfile.mkdtemp(prefix="cdnbench-"))
            self._process, self._errors = start_worker(threads)
        except OSError as error:
            raise InputError(f"a worker process could not be started: {reason(error)}") from None
        self._channel = Channel.to(self._process)
        # If it has died already, its first run says so.
        with contextlib.suppress(Closed):
            self._channel.send((plugins, self._scratch))
        self.alive = True

    def run(self, source: Any, task: Task) -> Outcome:
        """`source` is an instance's file, which the worker keeps loaded, or the instance."""
        try:
            self._channel.send((source, task), arrays=True)
            reply: Outcome | Exception = self._channel.receive()
        except Closed:
            self.alive = False
            with contextlib.suppress(OSError):
                if where := (self._scratch / OVERDUE).read_text(errors="replace"):
                    message = (
                        f"the referee passed its limit of {self._referee_seconds:g} s for one "
                        "solution; set CDNBENCH_REFEREE_SECONDS to give it longer"
                    )
                    return task.ended("referee-timeout", message, where[-4000:])
            self._errors.seek(0)
            printed = self._errors.read()[-4000:].decode(errors="replace")
            return task.ended("error", "the referee's process died (out of memory?)", printed)
        if isinstance(reply, Exception):
            raise reply
        return reply

    def finds_unchanged(self, task: Task, inputs: Inputs) -> bool:
        """Whether the inputs of an earlier run are the same files for this worker."""
        with contextlib.suppress(Closed):
            self._channel.send((inputs, task))
            if isinstance(reply := self._channel.receive(), Exception):
                raise reply
            return bool(reply)
        return False

    def dismiss(self) -> None:
        """End it and its run. Any thread may call this."""
        self._channel.hang_up()
        try:
            self._process.wait(_SECONDS_TO_LEAVE)
        except subprocess.TimeoutExpired:
            self._process.kill()
            self._process.wait()

    def close(self) -> None:
        self.dismiss()
        self._channel.close()
        self._errors.close()
        shutil.rmtree(self._scratch, ignore_errors=True)


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _next_end(ends: queue.SimpleQueue[BaseException | None]) -> BaseException | None:
    """On Windows, Ctrl-C does not interrupt a wait that has no timeout."""
    while True:
        with contextlib.suppress(queue.Empty):
            return ends.get(timeout=_SECONDS_ASLEEP)


class LocalEngine:
    """Its workers serve one call of `run` after another, until its `with` block ends."""

    def __init__(self, plugins: Selection, jobs: int, threads: int = 1) -> None:
        self._plugins, self._threads = plugins, threads
        self._workers: list[Worker | None] = [None] * jobs
        self._runners: list[threading.Thread] = []
        self._stopping, self._lock = False, threading.Lock()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._stopping = True
        for worker in filter(None, self._workers):
            worker.dismiss()
        # A thread may still be storing a result that has finished.
        for thread in filter(threading.Thread.is_alive, self._runners):
            thread.join()
        for worker in filter(None, self._workers):
            worker.close()

    def run(
        self,
        tasks: Sequence[Task],
        sources: Mapping[str, Path | Instance],
        wanted: Callable[[Task], bool],
        finished: Callable[[Task, Outcome], None],
    ) -> None:
        """Run each task that is still `wanted` when its turn comes. Callbacks come from threads.

        `sources` has each instance, or its file, by its hash.
        """
        slots, ends = range(min(len(tasks), len(self._workers))), queue.SimpleQueue[Any]()
        # Each worker begins on a stretch of its own. Side by side, they would read the same
        # instances and compile the same kernels.
        edges = [len(tasks) * slot // max(1, len(slots)) for slot in range(len(slots) + 1)]
        waiting = [deque(tasks[first:end]) for first, end in itertools.pairwise(edges)]

        def work(slot: int) -> None:
            try:
                while task := self._next(waiting, slot):
                    if wanted(task) and (worker := self._living(slot)):
                        outcome = worker.run(sources[task.sha256], task)
                        if worker.alive or not self._stopping:
                            finished(task, outcome)
                ends.put(None)
            except BaseException as error:
                ends.put(error)

        self._runners = [threading.Thread(target=work, args=[one], daemon=True) for one in slots]
        for thread in self._runners:
            thread.start()
        for _ in slots:
            if error := _next_end(ends):
                raise error

    def _next(self, waiting: list[deque[Task]], slot: int) -> Task | None:
        """The first of its own stretch, or else the last of the longest one."""
        with self._lock:
            if self._stopping or not (longest := max(waiting, key=len)):
                return None
            return waiting[slot].popleft() if waiting[slot] else longest.pop()

    def _living(self, slot: int) -> Worker | None:
        with self._lock:
            if self._stopping:
                return None
            if (worker := self._workers[slot]) is None or not worker.alive:
                self._workers[slot] = Worker(self._plugins, self._threads)
                if worker:
                    worker.close()
            return self._workers[slot]
