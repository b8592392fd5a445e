"""An example plugin: the hooks that register an algorithm and a generator."""

from cdnbench import Algorithm, Generator, Param, hookimpl
from cdnbench_example.ring import ring
from cdnbench_example.ski_rental import SkiRental


@hookimpl
def cdnbench_algorithms() -> list[Algorithm]:
    return [
        Algorithm(
            "ski-rental",
            policy=SkiRental,
            tracks=["traffic"],
            adapt=False,
            params=[
                Param("patience", 3, "Drop a replica after this many idle periods.", minimum=1)
            ],
            summary="Copies a content once fetching it has cost as much as a copy.",
        )
    ]


@hookimpl
def cdnbench_generators() -> list[Generator]:
    return [
        Generator(
            "ring",
            ring,
            params=[
                Param("sites", 12, "Sites, each with a client.", minimum=2),
                Param("contents", 4, "Contents.", minimum=1),
                Param("periods", 48, "Periods that the crowd takes to go round.", minimum=1),
            ],
            summary="A crowd that travels round a ring of sites.",
        )
    ]
