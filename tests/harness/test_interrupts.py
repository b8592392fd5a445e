"""Ctrl-C and kill -9, at random moments."""

import json
import os
import random
import signal
import subprocess
import sys
import time
import warnings

import psutil
import pytest

import cdnbench
from cdnbench.harness.store import Store
from tests.harness.support import DICE, PLUGINS, alive, small, wait_until


def start(folder, method, *arguments):
    cdnbench.write_instance(small(), folder / "small.h5")
    return psutil.Popen(
        [sys.executable, "-m", "cdnbench", "evaluate", "small.h5", "--json", *map(str, arguments)],
        cwd=folder,
        env=os.environ | {"CDNBENCH_START_METHOD": method, "TEST_MARK": str(folder)},
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        # A shell's background job, as a test run may be, inherits an ignored SIGINT.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )


def marked(folder):
    """Every living process that the command started, whoever its parent is by now."""
    found = psutil.process_iter(["environ"])
    mine = [p for p in found if (p.info["environ"] or {}).get("TEST_MARK") == str(folder)]
    return list(filter(alive, mine))


def stored(folder):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        return {record.seed: record.objective for record in Store(folder / "results").records()}


@pytest.mark.parametrize(("method", "seeds"), [("fork", 30), ("spawn", 7)])
def test_stopping_loses_nothing_and_the_rerun_does_only_the_rest(tmp_path, method, seeds):
    line = ("-a", "dice", "--plugin", DICE, "--seeds", seeds, "-p", "pause=0.05", "--jobs", 2)
    moments, kept = random.Random(method), {}
    for stop in (signal.SIGKILL, signal.SIGINT):
        process = start(tmp_path, method, *line)
        wait_until(lambda known=kept: len(stored(tmp_path)) > len(known))
        time.sleep(moments.uniform(0, 0.1))
        finished = stored(tmp_path)
        process.send_signal(stop)
        _, said = process.communicate()
        assert process.returncode == (130 if stop == signal.SIGINT else -stop)
        assert "Traceback" not in said
        wait_until(lambda: not marked(tmp_path), 30)
        kept = stored(tmp_path)
        assert finished.items() <= kept.items()

    records = json.loads(start(tmp_path, method, *line).communicate()[0])
    assert {record["seed"] for record in records if record["cached"]} == kept.keys()
    alone = [
        cdnbench.solve(small(), "dice", seed=seed, plugins=[DICE], in_process=True).objective
        for seed in range(seeds)
    ]
    assert [record["objective"] for record in records] == alone


@pytest.mark.parametrize("method", ["fork", "spawn"])
def test_a_run_that_hangs_in_c_does_not_outlive_a_killed_command(tmp_path, method):
    line = ("-a", "hangs_in_c", "--plugin", PLUGINS / "faulty.py", "--time-limit", 600)
    process = start(tmp_path, method, *line)
    # The command, its worker, the run, and where it is forked, its warm parent.
    wait_until(lambda: len(marked(tmp_path)) == (4 if method == "fork" else 3))
    time.sleep(1)
    process.kill()
    process.communicate()
    wait_until(lambda: not marked(tmp_path), 30)
