"""The `latency` track: `auto` on OR-Library and Hash Code, beside its peers."""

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


if __name__ == "__main__":
    main(p_median, solvers, hash_code)
