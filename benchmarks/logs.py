"""Importing request logs: four days of CRAN's, and a synthetic log at two lengths."""

import csv
import gzip
import sys
import tempfile
from pathlib import Path

import numpy as np
from common import main, measured, percent, public_data, table

import cdnbench

IMPORT = [sys.executable, "-m", "cdnbench", "import", "table"]
TRACKS = {"latency": [], "traffic": ["--track", "traffic", "--period", "1h"]}


def import_cran(track, out):
    places = [
        "--sites",
        public_data("cran/sites.csv"),
        "--clients",
        public_data("cran/clients.csv"),
    ]
    flags = ["--origin", "Washington, D.C.", "--storage", "5%", "--drop-unknown", *TRACKS[track]]
    logs = sorted(public_data("cran").glob("*.csv.gz"))
    return measured([*IMPORT, "--demand", *logs, *places, *flags, "-o", out])[:2]


def count_cran():
    """The requests that can be placed, by the standard library alone."""
    with public_data("cran/clients.csv").open() as file:
        known = {row["client"] for row in csv.DictReader(file)}
    count = 0
    for path in public_data("cran").glob("*.csv.gz"):
        with gzip.open(path, "rt") as file:
            # R writes a missing value as a bare NA, and Namibia as "NA".
            for row in csv.DictReader(
                line.replace(",NA,", ",,").replace(",NA,", ",,") for line in file
            ):
                count += row["country"] in known and bool(row["package"])
    return count


def cran():
    count, rows, ranked = count_cran(), [], []
    with tempfile.TemporaryDirectory() as folder:
        for track in TRACKS:
            seconds, peak = import_cran(track, out := Path(folder, f"{track}.h5"))
            instance = cdnbench.read_instance(out)
            totals = f"{instance.demand.amount.sum():,.0f}", f"{count:,}"
            rows.append([track, seconds, round(peak), f"{instance.num_contents:,}", *totals])
        table(
            "Importing CRAN",
            ["track", "seconds", "MB", "contents", "requests", "counted apart"],
            rows,
        )
        online = [one["name"] for one in cdnbench.available("algorithms") if one["online"]]
        records = cdnbench.evaluate(out, online, out=Path(folder, "results"), jobs=1)
    ranked = sorted((r for r in records if r.status == "ok"), key=lambda record: record.objective)
    ours = next(record.objective for record in ranked if record.algorithm == "auto-online")
    rows = [
        [record.algorithm, percent(record.objective, ours), record.seconds] for record in ranked
    ]
    table(
        "Online on hourly CRAN, 5% storage, 10 s",
        ["algorithm", "above auto-online", "seconds"],
        rows,
    )


def length():
    """The same 20 clients and 2,000 contents, however long the log."""
    rng = np.random.default_rng(0)
    client, content = rng.integers(20, size=500_000), rng.integers(2000, size=500_000)
    block = "".join(
        f"c{one},/video/{other}.mp4,{other + 1}000\n"
        for one, other in zip(client, content, strict=True)
    )

    def rows():
        with tempfile.TemporaryDirectory() as folder:
            log, sites = Path(folder, "log.csv"), Path(folder, "sites.csv")
            sites.write_text(
                "site,latitude,longitude\n" + "".join(f"c{i},{i},{2 * i}\n" for i in range(20))
            )
            for blocks in (2, 20):
                with log.open("w") as file:
                    file.writelines(["client,content,size\n", *[block] * blocks])
                seconds, peak, _ = measured(
                    [*IMPORT, "--demand", log, "--sites", sites, "-o", Path(folder, "log.h5")]
                )
                yield [
                    f"{blocks * len(client):,}",
                    round(log.stat().st_size / 1e6),
                    seconds,
                    round(peak),
                ]

    table("A log ten times as long", ["rows", "file, MB", "seconds", "memory, MB"], rows())


if __name__ == "__main__":
    main(cran, length)
