"""This project's own methods for `traffic`."""

from cdnbench import Algorithm, Param, hookimpl
from cdnbench_builtin.algorithms.traffic.offline import timelines

BEST = Algorithm(
    "timelines",
    solve=timelines,
    tracks=["traffic"],
    params=[Param("iterations", 0, "Rounds of search; 0 runs until the time limit.", minimum=0)],
    summary="Rounds the linear relaxation, then re-plans sites' timelines; gives a bound.",
    adapt=False,
)


@hookimpl
def cdnbench_algorithms() -> list[Algorithm]:
    return [BEST]
