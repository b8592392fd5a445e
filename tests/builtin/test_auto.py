"""`auto` on every track, by a clock that does not depend on the machine."""

import pytest

from tests.support import OPTIMA, TickingClock, case, solved_by

LIMIT = 60


@pytest.mark.parametrize("name", OPTIMA)
def test_it_proves_a_small_case_and_stops_early(name):
    record = solved_by(TickingClock(0.002), case(name), "auto", LIMIT)
    assert (record.objective, record.bound) == pytest.approx([OPTIMA[name]] * 2, rel=1e-5)
    assert record.seconds < LIMIT / 2


@pytest.mark.parametrize("name", [name for name in OPTIMA if name.endswith("-0")])
def test_a_stall_near_the_start_does_not_end_the_search(name):
    for reading in range(2, 9):
        record = solved_by(TickingClock(0.002, stall_at=reading), case(name), "auto", LIMIT)
        assert record.objective == pytest.approx(OPTIMA[name], rel=1e-6), reading
