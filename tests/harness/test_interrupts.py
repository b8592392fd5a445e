"""Ctrl-C and kill -9, at random moments."""

import contextlib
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
        env=os.environ | {"CDNBENCH_START_METHOD": method, "DICE_PIDS": str(folder)},
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        # A shell's background job, as a test run may be, inherits an ignored SIGINT.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )


def living_runs(folder):
    """The processes of runs, which leave their ids in the folder, whoever their parent is now."""
    found = []
    for note in folder.glob("*.pid"):
        with contextlib.suppress(psutil.NoSuchProcess):
            found.append(psutil.Process(int(note.stem)))
    return list(filter(alive, found))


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
        finished, family = stored(tmp_path), process.children(recursive=True)
        assert family
        process.send_signal(stop)
        _, said = process.communicate()
        assert process.returncode == (130 if stop == signal.SIGINT else -stop)
        assert "Traceback" not in said
        wait_until(lambda seen=family: not any(map(alive, seen)) and not living_runs(tmp_path), 30)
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
    # The worker, the run, and where it is forked, its warm parent.
    wait_until(lambda: len(process.children(recursive=True)) == (3 if method == "fork" else 2))
    time.sleep(1)
    family = process.children(recursive=True)
    process.kill()
    process.communicate()
    wait_until(lambda: not any(map(alive, family)), 30)
