"""What the harness itself costs, and how fast it refuses a file that is too large."""

import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import h5py
from common import main, measured, table

import cdnbench

COMMAND = [sys.executable, "-m", "cdnbench"]
PLUGIN = """
import time
import numpy as np
from cdnbench import Algorithm, hookimpl

def trivial(instance, run):
    end = time.process_time() + run.params["work"]
    while time.process_time() < end:
        pass
    return np.ones((instance.num_sites, instance.num_contents), int)

@hookimpl
def cdnbench_algorithms():
    return [Algorithm("trivial", solve=trivial, params={"work": 0.0})]
"""


def small(folder):
    instance = cdnbench.generate("transit-stub", {"sites": 5, "clients": 10, "contents": 5})
    cdnbench.write_instance(instance.replace(storage=None), path := Path(folder, "small.h5"))
    return path


def runs():
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "trivial.py").write_text(PLUGIN)
        line = [
            *COMMAND,
            "evaluate",
            small(folder),
            "--plugin",
            f"{folder}/trivial.py",
            "-a",
            "trivial",
        ]

        def seconds(count, jobs, work=0.0):
            flags = ["--seeds", count, "--jobs", jobs, "-p", f"work={work}"]
            return measured([*line, *flags, "--out", f"{folder}/{count}-{jobs}"])[0]

        seconds(1, 1)
        one, cached, two = seconds(500, 1), seconds(500, 1), seconds(500, 2)
        working = {
            (count, work): [seconds(count, jobs, work) for jobs in (1, 2)]
            for count, work in ((80, 0.5), (30, 2.0))
        }
    rows = [
        ["500 trivial runs, one job", one, f"{one / 500 * 1000:.1f} ms a run"],
        ["the same again, all cached", cached, ""],
        ["500 trivial runs, two jobs", two, f"{one / two:.2f} times the throughput"],
    ]
    for (count, work), (alone, paired) in working.items():
        name = f"{count} runs of {work:g} s"
        rows.append([f"{name}, one job", alone, ""])
        rows.append([f"{name}, two jobs", paired, f"{alone / paired:.2f} times the throughput"])
    table("evaluate, start-up included", ["", "seconds", ""], rows)


def start_up():
    lines = {"python alone": [sys.executable, "-c", ""], "cdnbench --help": [*COMMAND, "--help"]}
    rows = [
        [name, statistics.median(measured(line)[0] for _ in range(9))]
        for name, line in lines.items()
    ]
    table("Start-up, the median of nine", ["command", "seconds"], rows)


def solving():
    """The baselines are what any command with these libraries must pay."""
    case = Path(__file__).parents[1] / "tests" / "cases" / "latency-0.h5"
    kernel = "import cdnbench as c, sys; c.repair(i := c.read_instance(sys.argv[1]), {})"
    everywhere = "[[1] * i.num_contents] * i.num_sites"
    lines = {
        "import numpy": [sys.executable, "-c", "import numpy"],
        "import h5py, numba": [sys.executable, "-c", "import h5py, numba"],
        "read, and call one cached kernel": [sys.executable, "-c", kernel.format(everywhere), case],
        "solve -a greedy-add": [*COMMAND, "solve", case, "-a", "greedy-add"],
        "solve": [*COMMAND, "solve", case],
    }
    rows = (
        [name, statistics.median([measured(line)[0] for _ in range(6)][1:])]
        for name, line in lines.items()
    )
    table("A tiny instance, warm, the median of five", ["command", "seconds"], rows)


def first_run():
    """Each clone downloads its own libraries. The three take turns, as a machine's speed drifts."""
    ways = {
        "release 1.0": ("8ea29d9", []),
        "this checkout": ("HEAD", []),
        "this checkout, installed by pip": ("HEAD", ["BY_UV=false"]),
    }
    root, uncached = Path(__file__).parents[1], ["env", "PIP_NO_CACHE_DIR=1", "UV_NO_CACHE=1"]

    def seconds(commit, settings):
        with tempfile.TemporaryDirectory() as folder:
            subprocess.run(["git", "clone", "-q", root, folder], check=True)
            subprocess.run(["git", "-C", folder, "checkout", "-q", commit], check=True)
            make = [*uncached, "make", "-C", folder, *settings]
            install, run = (measured([*make, goal])[0] for goal in (".venv/has-product", "run"))
        return install, run, install + run

    turns = [{name: seconds(*way) for name, way in ways.items()} for _ in range(3)]
    rows = [
        [
            name,
            *map(statistics.median, zip(*(turn[name] for turn in turns), strict=True)),
            ", ".join(f"{turn[name][2] / turn['release 1.0'][2]:.2f}" for turn in turns),
        ]
        for name in ways
    ]
    columns = ["code", "install", "evaluate", "in all", "share of 1.0's, in each turn"]
    table("make run in a fresh clone, seconds, the median of three", columns, rows)


def refusals():
    """The cap is on address space, which is stricter than one on memory in use."""
    declared = {
        "a valid file": None,
        "10⁹ distances, past the limit": ("network/distance", (100_000, 10_000)),
        "10⁸ sizes, within the limits but not stored": ("contents/size", (100_000_000,)),
    }

    def rows():
        for name, change in declared.items():
            with tempfile.TemporaryDirectory() as folder:
                path = small(folder)
                if change:
                    with h5py.File(path, "a") as file:
                        del file[change[0]]
                        file.create_dataset(*change, "f8", compression="gzip", fillvalue=1)
                capped = ["sh", "-c", 'ulimit -v 488281; exec "$@"', "sh", *COMMAND, "check", path]
                began = time.perf_counter()
                done = subprocess.run(capped, capture_output=True, text=True, check=False)
                said = (done.stderr or done.stdout).split(str(path))[-1].strip(": \n")[:60]
                yield [name, done.returncode, time.perf_counter() - began, said]

    table("check, under a cap of 500 MB", ["file", "exit status", "seconds", "message"], rows())


if __name__ == "__main__":
    main(runs, start_up, solving, first_run, refusals)
