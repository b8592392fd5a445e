"""The harness signals no process but its own."""

import os

import pytest

from cdnbench.harness.job import Limits
from cdnbench.harness.watchdog import Watchdog


def test_a_watchdog_refuses_a_process_that_is_no_descendant():
    with pytest.raises(ProcessLookupError, match="not started by this one"):
        Watchdog(os.getpid(), Limits.of(1, None), gauge=None, log=None)
