"""A random algorithm that takes as long as it is told to."""

import os
import time
from pathlib import Path

from cdnbench import Algorithm, Param, hookimpl, repair


def dice(instance, run):
    if folder := os.environ.get("DICE_PIDS"):
        Path(folder, f"{os.getpid()}.pid").touch()
    time.sleep(run.params["pause"])
    shape = (instance.num_sites, instance.num_contents)
    return repair(instance, run.rng.random(shape) < run.params["share"])


@hookimpl
def cdnbench_algorithms():
    return [Algorithm("dice", solve=dice, params=[Param("pause", 0.0), Param("share", 0.5)])]
