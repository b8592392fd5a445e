"""The `provisioning` track: OR-Library's warehouses, Nguyen et al.'s size and beyond, routing."""

import json
import sys
import tempfile
import time
from pathlib import Path
from unittest import mock

from common import first_reached, main, measured, optima, percent, public_data, table

import cdnbench
from cdnbench_builtin.tracks.provisioning.nguyen import sifting


def warehouses():
    known = {name: value for name, value in optima("cap").items() if "_" not in name}

    def rows():
        for algorithm in ("auto", "exact"):
            times = []
            for name, optimum in known.items():
                instance = cdnbench.import_instance("orlib-cap", public_data(f"orlib/{name}.txt"))
                times.append(
                    first_reached(cdnbench.solve(instance, algorithm, time_limit=5), optimum + 0.01)
                )
            reached = [seconds for seconds in times if seconds is not None]
            yield [algorithm, f"{len(reached)} of {len(known)}", max(reached)]

    table("Small warehouse files, in 5 s", ["algorithm", "optima", "the slowest, seconds"], rows())


def capa():
    def rows():
        for name, optimum in optima("capa_").items():
            capacity = int(name.split("_")[1])
            instance = cdnbench.import_instance(
                "orlib-cap", public_data("orlib/capa.txt"), capacity=capacity
            )
            run = cdnbench.solve(instance, time_limit=60)
            gaps = percent(run.objective, optimum), percent(optimum, run.bound)
            yield [capacity, *gaps, run.seconds]

    columns = ["capacity", "auto above the optimum", "the optimum above auto's bound", "seconds"]
    table("capa, in 60 s", columns, rows())


def largest():
    def rows():
        for seed, dominant in enumerate(("start-up", "storage", "serving"), 9000):
            sizes = {"sites": 36, "clients": 72, "contents": 100, "dominant": dominant}
            instance = cdnbench.generate("provisioning", sizes, seed=seed)
            ours, paper, highs = (
                cdnbench.solve(instance, name, time_limit=60)
                for name in ("auto", "lagrangian", "exact")
            )
            gaps = [percent(run.objective, run.bound) for run in (ours, paper)]
            yield [
                dominant,
                *gaps,
                *(percent(run.objective, ours.objective) for run in (paper, highs)),
            ]

    columns = ["auto's proven gap", "lagrangian's", "lagrangian above auto", "HiGHS above auto"]
    table("36 × 72 × 100, in 60 s", ["dominant cost", *columns], rows())


def large():
    """The recipe of `large`'s provisioning-100-storage, whose seed is 22."""
    sizes = {"sites": 100, "clients": 300, "contents": 1000, "dominant": "storage", "skew": 0.8}

    def rows():
        for seed, peers in (22, ("greedy-add", "lagrangian")), (9000, ()):
            instance = cdnbench.generate("provisioning", sizes, seed=seed)
            runs = [cdnbench.solve(instance, name, time_limit=120) for name in ("auto", *peers)]
            for run in runs:
                first = run.trace[0][0] if run.trace else run.status
                yield [seed, run.algorithm, first, percent(run.objective, runs[0].bound)]

    columns = ["seed", "algorithm", "seconds to a first solution", "above auto's bound"]
    table("100 × 300 × 1,000, in 120 s", columns, rows())


def routing():
    def whole_program(instance, placement):
        began = time.perf_counter()
        try:
            model = cdnbench.get_track("provisioning").model(instance)
        except cdnbench.Skip:
            return "too large", "none"
        model.fix(model.placement, placement)
        relaxed = model.relax(30)
        if relaxed.values is None:
            return "over 30", "none"
        return time.perf_counter() - began, f"{relaxed.bound:.2f}"

    def rows(folder):
        path, out = folder / "instance.h5", folder / "solution.h5"
        for sites, clients, contents in ((36, 72, 100), (90, 280, 900)):
            sizes = {"sites": sites, "clients": clients, "contents": contents}
            instance = cdnbench.generate("provisioning", sizes, seed=9000)
            cdnbench.write_instance(instance, path)
            line = ["solve", path, "-a", "random", "--time-limit", 5, "-o", out, "--json"]
            seconds, megabytes, printed = measured([sys.executable, "-m", "cdnbench", *line])
            ours = [seconds, megabytes, f"{json.loads(printed)['objective']:.2f}"]
            peer = whole_program(instance, cdnbench.read_solution(out, instance).placement)
            yield [f"{sites} × {clients} × {contents}", *ours, *peer]

    columns = ["size", "seconds in all", "MB", "objective", "HiGHS's seconds", "its objective"]
    with tempfile.TemporaryDirectory() as folder:
        title = "`random` at 5 s with the referee's routing, and HiGHS on that routing as a whole"
        table(title, columns, rows(Path(folder)))


def lagrangian():
    def iterate(instance, iterations):
        began, params = time.process_time(), {"iterations": iterations, "gap": 0}
        cdnbench.solve(instance, "lagrangian", params, time_limit=3600, in_process=True)
        return 1000 * (time.process_time() - began) / iterations

    def rows():
        for dominant in ("start-up", "storage", "serving"):
            sizes = {"sites": 36, "clients": 72, "contents": 100, "dominant": dominant}
            instance = cdnbench.generate("provisioning", sizes, seed=9000)
            iterate(instance, 2)
            with mock.patch.object(sifting, "_MOST_CELLS", 0):
                plain = iterate(instance, 40)
            yield [dominant, iterate(instance, 4000), iterate(instance, 40), plain]

    columns = ["dominant cost", "all 4,000", "the first 40", "those, by the primal method alone"]
    table("Milliseconds an iteration of lagrangian at 36 × 72 × 100", columns, rows())


if __name__ == "__main__":
    main(warehouses, capa, largest, large, routing, lagrangian)
