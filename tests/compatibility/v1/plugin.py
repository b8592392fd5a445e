"""A third-party plugin as written for release 1.0, with every hook. It must never be edited."""

import numpy as np

import cdnbench
from cdnbench import Algorithm, Demand, Generator, Importer, Instance, Metric, Paper, Param, Rule
from cdnbench.toolkit import accepted, rejected, serve_nearest


def full(instance, run):
    wanted = np.ones((instance.num_sites, instance.num_contents))
    for _ in range(run.params["tries"]):
        placement = cdnbench.repair(instance, wanted, priority=run.rng.random(wanted.shape))
        if run.seconds_left() > 0 and run.score(placement).feasible:
            run.report(cdnbench.Solution(placement))
    run.bound(0)


def follow(setting, run):
    def step(seen):
        wanted = np.zeros_like(seen.placement)
        wanted[setting.sites_by_distance[seen.demand.client, 0], seen.demand.content] = 1
        previous = seen.placement if seen.period else None
        return cdnbench.repair(setting, wanted, period=seen.period, previous=previous)

    return step


def line(rng, sites, track):
    places = np.arange(sites)
    distance = np.abs(places[:, None] - places)
    return Instance(track=track, distance=distance, size=[1], demand=Demand(places, 0, 1))


class Rented(cdnbench.Track):
    name = "rented"
    rules = (Rule("rent", "", 0.5, "The price of a replica."),)

    def serve(self, instance, solution):
        flows, violations = serve_nearest(instance, solution)
        if violations:
            return rejected(violations)
        rent = instance.rules["rent"] * solution.placement.sum()
        return accepted(instance, solution, flows, flows.weight @ flows.distance + rent)


@cdnbench.hookimpl
def cdnbench_algorithms():
    return [
        Algorithm("full", solve=full, tracks=["static"], params=[Param("tries", 3, "How many.")]),
        Algorithm("follow", policy=follow, summary="Holds what was just asked for."),
    ]


@cdnbench.hookimpl
def cdnbench_generators():
    return [Generator("line", line, params={"sites": 3, "track": "latency"})]


@cdnbench.hookimpl
def cdnbench_importers():
    return [Importer("letters", lambda file: line(None, len(file), "latency"))]


@cdnbench.hookimpl
def cdnbench_tracks():
    return [Rented()]


@cdnbench.hookimpl
def cdnbench_metrics():
    return [Metric("farthest", lambda instance, score: score.flows.distance.max(initial=0))]


@cdnbench.hookimpl
def cdnbench_papers():
    return [Paper("note", lambda report: report.claim("The mean", "2", [1, 2, 3]))]
