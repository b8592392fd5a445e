"""What keeps a run short while numba's cache is cold."""

import gc
import threading
from types import SimpleNamespace

from cdnbench.harness.local import LocalEngine
from cdnbench.harness.usage import SharedClock, Usage
from cdnbench.plugin.registry import Selection


def test_workers_begin_far_apart_and_a_free_one_takes_over_from_the_far_end():
    taken, slow_has_begun, fast_is_done = {}, threading.Event(), threading.Event()

    def wanted(task):
        taken.setdefault(threading.get_ident(), []).append(task.number)
        if task.number == 0:
            slow_has_begun.set()
            fast_is_done.wait(60)
        slow_has_begun.wait(60)
        if task.number == 1:
            fast_is_done.set()
        return False

    with LocalEngine(Selection(()), 2) as engine:
        engine.run([SimpleNamespace(number=n) for n in range(7)], {}, wanted, None)
    assert sorted(taken.values()) == [[0], [3, 4, 5, 6, 2, 1]]


def test_the_collector_rests_only_while_code_loads():
    clock, before = SharedClock(Usage()), gc.get_threshold()
    with clock.loading():
        with clock.loading():
            pass
        assert gc.get_threshold()[0] > before[0]
    assert gc.get_threshold() == before
    with clock.loading():
        gc.set_threshold(123)
    assert gc.get_threshold()[0] == 123
    gc.set_threshold(*before)
