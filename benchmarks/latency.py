"""The `latency` track: `auto` on public instances and real demand, beside its peers."""

import math
import time

import numpy as np
from common import first_reached, main, optima, percent, public_data, table

import cdnbench


def pmed(name):
    return cdnbench.import_instance("orlib-pmed", public_data(f"orlib/{name}.txt"))


def faster_pam(instance, seconds):
    import kmedoids

    count, best, seed = int(instance.rules["max_replicas"][0]), math.inf, 0
    end = time.perf_counter() + seconds
    while time.perf_counter() < end:
        found = kmedoids.fasterpam(np.array(instance.distance), count, random_state=seed, n_cpu=1)
        best, seed = min(best, found.loss), seed + 1
    return best


def p_median():
    known = optima("pmed")
    hits = np.zeros(3, int)

    def rows():
        for name, optimum in known.items():
            instance = pmed(name)
            short, long = (cdnbench.solve(instance, time_limit=limit) for limit in (1, 5))
            found = [long.objective, short.objective, faster_pam(instance, 1)]
            hits[:] += np.isclose(found, optimum)
            above = [f"{value - optimum:+.0f}" for value in found]
            yield [
                name,
                int(optimum),
                *above,
                first_reached(long, optimum),
                percent(optimum, long.bound),
            ]
        yield [f"optima of {len(known)}", "", *hits, "", ""]

    columns = [
        "optimum",
        "auto, 5 s",
        "auto, 1 s",
        "FasterPAM, 1 s",
        "auto's seconds",
        "above its bound",
    ]
    table("p-median", ["instance", *columns], rows())


def solvers():
    def spopt(instance):
        import pulp
        from spopt.locate import PMedian

        began, count = time.perf_counter(), int(instance.rules["max_replicas"][0])
        model = PMedian.from_cost_matrix(instance.distance, np.ones(instance.num_clients), count)
        model.solve(pulp.HiGHS(msg=False, threads=1, timeLimit=60), results=False)
        return model.problem.objective.value(), time.perf_counter() - began

    def rows():
        for name in ("pmed1", "pmed7", "pmed11"):
            instance = pmed(name)
            runs = [
                cdnbench.solve(instance, one, time_limit=limit)
                for one, limit in (("auto", 5), ("exact", 60))
            ]
            found = [*((run.objective, run.seconds) for run in runs), spopt(instance)]
            yield [name, *(f"{objective:.0f} in {seconds:.2f} s" for objective, seconds in found)]

    table("p-median, until each stops", ["instance", "auto", "HiGHS", "spopt with HiGHS"], rows())


def hash_code():
    def rows():
        for name, record in ("me_at_the_zoo", 516_557), ("videos_worth_spreading", 610_759):
            instance = cdnbench.import_instance("hashcode", public_data(f"hashcode/{name}.in"))
            origins = np.zeros((instance.num_sites, instance.num_contents), int)
            origins[-1] = 1
            start, requests = (
                cdnbench.score(instance, origins).objective,
                instance.demand.amount.sum(),
            )
            greedy, ours = (
                cdnbench.solve(instance, one, time_limit=60) for one in ("greedy-add", "auto")
            )
            values = (greedy.objective, ours.objective, ours.bound)
            scores = [f"{math.floor(1000 * (start - value) / requests):,}" for value in values]
            yield [name, f"{record:,}", *scores, ours.seconds]

    columns = ["instance", "record", "greedy-add", "auto", "no score is above", "auto's seconds"]
    table("Hash Code 2017, in 60 s", columns, rows())


def published(folder):
    lines = public_data(f"{folder}/best.tsv").read_text().splitlines()[1:]
    return [line.split("\t") for line in lines]


def tsplib():
    """Every third listed value. Annealing's temperatures were fitted with p from 300 to 500."""
    excesses = []

    def rows():
        for name, count, value in published("tsplib")[::-3][::-1]:
            path = public_data(f"tsplib/{name}.tsp")
            instance = cdnbench.import_instance("tsplib", path, medians=int(count))
            ours, peer = cdnbench.solve(instance, time_limit=10), faster_pam(instance, 10)
            found, value = [ours.objective, peer], int(value)
            excesses.append(np.divide(found, value))
            shown = [percent(x, value) for x in (*found, ours.bound)]
            yield [name, count, f"{value:,}", *shown]
        yield ["mean", "", "", *(percent(x, 1) for x in np.mean(excesses, axis=0)), ""]

    columns = ["points", "p", "best known", "auto", "FasterPAM", "auto's bound"]
    table("TSPLIB p-median, above the best known in 10 s", columns, rows())


def ufllib():
    def rows():
        for name, value, _ in published("ufllib"):
            instance = cdnbench.import_instance("ufllib", public_data(f"ufllib/{name}"))
            ours, peer = (cdnbench.solve(instance, one, time_limit=10) for one in ("auto", "exact"))
            excess = [percent(run.objective, float(value)) for run in (ours, peer)]
            yield [name.removesuffix(".txt"), value, *excess, first_reached(ours, float(value))]

    columns = ["file", "published", "auto", "HiGHS", "auto's seconds"]
    table("UflLib, above the published value in 10 s", columns, rows())


def wikipedia_on(sites, storage):
    return cdnbench.import_instance(
        "wikipedia-pages",
        public_data("wikipedia/2022-10-22.tsv"),
        track="latency",
        sites=sites,
        site_files=[public_data(f"pops/{sites}.csv")],
        origin="IAD",
        storage=storage,
    )


def wikipedia():
    def rows():
        for sites, storage, limits in ("cloudfront", 0.01, (10, 60)), ("cloudflare", 0.01, (10,)):
            instance = wikipedia_on(sites, storage)
            greedy = cdnbench.solve(instance, "greedy-add")
            for limit in limits:
                ours = cdnbench.solve(instance, time_limit=limit)
                gaps = [percent(run.objective, ours.bound) for run in (ours, greedy)]
                yield [f"{sites}, {instance.num_sites}", limit, *gaps]

    columns = ["sites", "seconds", "auto", "greedy-add"]
    table("Wikipedia's day with 1% storage, above auto's bound", columns, rows())


def threads():
    instance = wikipedia_on("cloudfront", 0.01)
    runs = {1: [], 2: []}
    # In turns, so that a slow spell of the machine falls on both.
    for seed in range(7):
        for count, made in runs.items():
            made.append(cdnbench.solve(instance, time_limit=6, threads=count, seed=seed))
    bound = max(run.bound for run in runs[1] + runs[2])

    def rows():
        for gap in (0.01, 0.003, 0.001):
            one, two = (
                np.median([first_reached(run, bound * (1 + gap)) or math.inf for run in runs[n]])
                for n in (1, 2)
            )
            yield [f"{gap:.1%}", one, two, f"{one / two:.2f}"]

    columns = ["above the best bound", "one thread", "two threads", "times as fast"]
    table("Seconds to a gap on CloudFront's sites, the median of seven seeds", columns, rows())


if __name__ == "__main__":
    main(p_median, solvers, hash_code, tsplib, ufllib, wikipedia, threads)
