"""Small instances and process checks for the harness's tests."""

import time
from pathlib import Path

import numpy as np
import psutil

from cdnbench import Demand, Instance

PLUGINS = Path(__file__).parent / "plugins"
DICE = PLUGINS / "dice.py"


def small(name="small"):
    """Each site has room for two of five contents. Site 0 holds them all."""
    rng = np.random.default_rng(1)
    client, content = np.divmod(np.arange(30), 5)
    return Instance(
        name=name,
        track="latency",
        distance=rng.uniform(1, 50, (6, 6)),
        size=np.ones(5),
        origin=0,
        storage=[5, 2, 2, 2, 2, 2],
        demand=Demand(client, content, rng.uniform(1, 9, 30)),
    )


def small_traffic():
    line = np.abs(np.subtract.outer(np.arange(3), np.arange(3)))
    return Instance(
        name="line",
        track="traffic",
        distance=line,
        site_distance=line,
        size=[1],
        origin=0,
        duration=np.ones(5),
        demand=Demand([2] * 5, [0] * 5, [3] * 5, range(5)),
    )


def scores(records):
    return {(r.label, r.seed): (r.status, r.objective, r.metrics) for r in records}


def wait_until(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.03)


def alive(process):
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False
