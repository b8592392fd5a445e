"""Logs and spreadsheets, clean and as people save them."""

import gzip
import math

import numpy as np
import openpyxl
import polars as pl
import pytest

import cdnbench
from cdnbench import InputError, InputWarning
from tests.support import ROOT, public_data

LOG = [
    ["time", "country", "package", "size"],
    ["2026-03-14 09:15:00", "NA", "007", "1500.5"],
    ["2026-03-14 09:45:00", "NA", "007", "1500.5"],
    ["2026-03-14 11:00:00", "NO", "café", "20"],
]
DEMAND = {(0, "NA", "007"): 2, (2, "NO", "café"): 1}
MATRIX = "client,Oslo,Windhoek\nNA,90,2\nNO,1,95\nOslo,0,91\nWindhoek,92,0\n"


def text(rows=LOG, separator=",", end="\n"):
    return "".join(separator.join(row) + end for row in rows)


@pytest.fixture
def imported(tmp_path):
    def imported(*logs, matrix=MATRIX, **options):
        paths = [tmp_path / f"log{at}" for at in range(len(logs))]
        for path, log in zip(paths, logs, strict=True):
            path.write_bytes(log if isinstance(log, bytes) else log.encode())
        (tmp_path / "distance").write_text(matrix)
        return cdnbench.import_instance(
            "table", demand=paths, distance=tmp_path / "distance", **options
        )

    return imported


def named(instance):
    demand = instance.demand
    rows = zip(demand.period, demand.client, demand.content, demand.amount, strict=True)
    return {(t, instance.client_names[c], instance.content_names[k]): n for t, c, k, n in rows}


def workbook(path):
    book = openpyxl.Workbook()
    for row in [["Downloads in March"], [], *LOG]:
        book.active.append(row)
    book.save(path)
    return path.read_bytes()


def parquet(path):
    frame = pl.DataFrame(LOG[1:], LOG[0], orient="row")
    frame.with_columns(pl.col("time").str.to_datetime(), pl.col("size").cast(float)).write_parquet(
        path
    )
    return path.read_bytes()


SAVED = {
    "clean": text(),
    "byte-order mark": text().encode("utf-8-sig"),
    "UTF-16 with tabs": text(separator="\t", end="\r\n").encode("utf-16"),
    "Windows-1252": text().encode("cp1252"),
    "decimal commas": text(separator=";").replace(".5", ",5"),
    "a title and empty rows": "Downloads in March\n\n" + text(end="\n,,,\n"),
    "case and spaces": text([[" Time", "COUNTRY ", "Package", "Size"], *LOG[1:]], ", "),
    "a row of dashes": text([LOG[0], ["", "", "", "-"], *LOG[1:]]),
    "days first": text().replace("2026-03-14", "14/03/2026"),
    "web server times": text().replace("2026-03-14 ", "14/Mar/2026:").replace(":00,", ":00 +0000,"),
    "time zones": text().replace("11:00:00", "13:00:00+02:00").replace("5:00,", "5:00Z,"),
    "gzip": gzip.compress(text().encode()),
    "xlsx": workbook,
    "Parquet": parquet,
}


@pytest.mark.filterwarnings("ignore::cdnbench.InputWarning")
@pytest.mark.parametrize("form", SAVED)
def test_a_log_reads_the_same_however_it_was_saved(imported, tmp_path, form):
    log = SAVED[form](tmp_path / "saved") if callable(SAVED[form]) else SAVED[form]
    instance = imported(log, track="traffic", period="1h", origin="Oslo")
    assert named(instance) == DEMAND
    assert instance.size.tolist() == [1500.5, 20] and instance.duration.tolist() == [3600] * 3


@pytest.mark.filterwarnings("ignore::cdnbench.InputWarning")
@pytest.mark.parametrize(
    "matrix",
    [
        "client,Oslo,Windhoek\nNA,90,2\nNO,1,95\n",
        "Oslo,client,Windhoek\n90,NA,2\n1,NO,95\n",
        ",client,Oslo,Windhoek,Remarks\n0,NA,90,2,checked\n1,NO,1,95,\n",
        "site,NA,NO\nOslo,90,1\nWindhoek,2,95\n",
        "from,to,rtt (s)\nNA,Oslo,0.09\nNA,Windhoek,0.002\nNO,Oslo,0.001\nNO,Windhoek,0.095\n",
        '{"NA": {"Oslo": 90, "Windhoek": 2}, "NO": {"Oslo": 1, "Windhoek": 95}}',
    ],
)
def test_each_form_of_distances_gives_the_same(imported, matrix):
    instance = imported(text(), matrix=matrix)
    assert (instance.client_names, instance.site_names) == (("NA", "NO"), ("Oslo", "Windhoek"))
    assert instance.distance == pytest.approx(np.array([[90, 2], [1, 95]]))


def test_an_ambiguous_date_names_the_flag_that_settles_it(imported):
    log = text().replace("2026-03-14 09", "03/04/2026 09").replace("2026-03-14", "04/04/2026")
    options = {"track": "traffic", "period": "1d", "origin": "Oslo"}
    with pytest.raises(InputError, match="--date-order"):
        imported(log, **options)
    assert imported(log, date_order="dmy", **options).num_periods == 2
    with pytest.warns(InputWarning, match="only 2 of the 32 periods"):
        imported(log, date_order="mdy", **options)


def test_no_row_vanishes_silently(imported):
    log = text([*LOG, [LOG[1][0], "EU", "007", "1"], [LOG[1][0], "NO", "", "1"]])
    with pytest.raises(InputError, match=r'(?s)1 row with an unknown.*line 5: "EU".*no content'):
        imported(log)
    summary = imported(log, drop_unknown=True, top=1).provenance["summary"]
    dropped = [count for key, count in summary.items() if key.startswith("dropped")]
    assert (summary["rows read"], dropped, summary["rows used"]) == (5, [1, 1, 1], 2)


def test_files_add_up_and_columns_can_be_mapped(imported):
    log = "where,what,how many\nNA,007,4\n"
    roles = ["client=where", "content=what", "amount=how many"]
    assert named(imported(log, log + "NO,007,1\n", column=roles)) == {
        (0, "NA", "007"): 8,
        (0, "NO", "007"): 1,
    }
    with pytest.raises(InputError, match="--column client=NAME"):
        imported(log)


def test_a_share_of_the_catalogue_limits_all_sites_but_the_origin(imported):
    instance = imported(text(), origin="Oslo", storage="10%", max_replicas=2)
    assert instance.storage.tolist() == [math.inf, pytest.approx(152.05)]
    assert instance.rules["max_replicas"].tolist() == [2, 2]


def test_coordinates_give_the_great_circle_at_the_fibres_speed(tmp_path):
    (tmp_path / "sites.csv").write_text("site,lat,lon\nA,0,0\nB,0,90\n")
    (tmp_path / "log.csv").write_text("client,content\nA,x\n")
    instance = cdnbench.import_instance(
        "table", demand=[tmp_path / "log.csv"], sites=tmp_path / "sites.csv", fibre_speed=100
    )
    assert instance.distance[0] == pytest.approx([0, math.pi / 2 * 6371 / 100], rel=1e-4)


STREAMING = ["min_rate=1Mbps", "max_rate=8Mbps", "backlog_cost=1/MB", "unserved_cost=9/MB"]


@pytest.mark.parametrize(
    ("track", "asks_for", "given"),
    [
        ("queueing", "--capacity", {"capacity": "5/s"}),
        ("provisioning", "--open-cost", {"open_cost": "100"}),
        ("traffic", "--period", {"period": "6h", "origin": "Frankfurt"}),
        (
            "streaming",
            "--rule min_rate",
            {"period": "6h", "origin": "Frankfurt", "rule": STREAMING},
        ),
    ],
)
def test_a_track_says_what_it_lacks_and_is_solvable_once_it_has_it(track, asks_for, given):
    files = {key: ROOT / "examples" / f"{key}.csv" for key in ("sites", "clients")}
    files |= {"demand": [ROOT / "examples" / "requests.csv"], "track": track}
    with pytest.raises(InputError, match=asks_for):
        cdnbench.import_instance("table", **files)
    instance = cdnbench.import_instance("table", **files, **given)
    assert cdnbench.solve(instance, "popularity", in_process=True).status == "ok"


@pytest.mark.filterwarnings("ignore::cdnbench.InputWarning")
def test_a_day_of_cran_matches_an_independent_count():
    folder = public_data("cran")
    known = {line.split(",")[0] for line in (folder / "clients.csv").read_text().splitlines()}
    with gzip.open(log := folder / "2014-01-06.csv.gz", "rt") as file:
        rows = [line.split(",") for line in file][1:]
    # R quotes all text, so a bare NA is a missing value and "NA" is Namibia.
    usable = [row for row in rows if row[6] != "NA" and row[8] != "NA" and row[8][1:-1] in known]
    places = {key: folder / f"{key}.csv" for key in ("sites", "clients")}
    instance = cdnbench.import_instance("table", demand=[log], drop_unknown=True, **places)
    assert instance.demand.amount.sum() == len(usable) < len(rows)
    assert set(instance.content_names) == {row[6][1:-1] for row in usable}
