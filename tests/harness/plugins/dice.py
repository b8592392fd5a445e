"""A random algorithm that takes as long as it is told to."""

import time

from cdnbench import Algorithm, Param, hookimpl, repair


def dice(instance, run):
    time.sleep(run.params["pause"])
    shape = (instance.num_sites, instance.num_contents)
    return repair(instance, run.rng.random(shape) < run.params["share"])


@hookimpl
def cdnbench_algorithms():
    return [Algorithm("dice", solve=dice, params=[Param("pause", 0.0), Param("share", 0.5)])]
