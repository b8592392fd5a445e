"""`suite new`, from a user's files to a verified submission."""

import json
import os
import shutil

import pytest

import cdnbench
from cdnbench import InputError, InputWarning, suites
from cdnbench.cli import main
from tests.support import CASES, case


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copy(CASES / "latency-0.h5", "Zürich west.h5")
    shutil.copy(CASES / "latency-1.h5", "east.h5")


def test_a_new_suite_is_evaluated_submitted_and_verified_without_its_sources(capsys):
    words = ["suites/mine", "Zürich west.h5", "east.h5", "--seeds", "2", "--time-limit", "30"]
    assert main(["suite", "new", *words, "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["instances"] == ["Zürich west", "east"]
    os.remove("east.h5")
    records = cdnbench.evaluate("suites/mine", "popularity", jobs=1)
    assert [(r.seed, r.time_limit) for r in records] == [(0, 30), (1, 30)] * 2
    assert [p.as_posix() for p in cdnbench.submit(suite="suites/mine", out="board")] == [
        "board/mine/popularity"
    ]
    (verdict,) = cdnbench.verify("board", suites=["suites/mine"], require_all=True)
    assert verdict.verified and verdict.rescored == 4


@pytest.mark.parametrize(
    ("name", "given", "options", "message"),
    [
        ("east.h5", ["Zürich west.h5"], {}, "it exists"),
        ("Standard", ["east.h5"], {}, "ships with cdnbench"),
        ("mine", [], {}, "at least one"),
        ("mine", ["east.h5", "north.h5"], {}, "no such file"),
        ("mine", ["east.h5", CASES / "latency-0.optimal.h5"], {}, "solution"),
        ("mine", ["east.h5", case("latency-1").replace(name="x")], {}, "the same instance"),
        ("mine", ["east.h5", case("traffic-0").replace(name="East")], {}, "the same name"),
        ("mine", ["east.h5"], {"seeds": 0}, "seeds"),
        ("mine", ["east.h5"], {"time_limit": float("nan")}, "time limit"),
    ],
)
def test_a_refusal_leaves_nothing_behind(name, given, options, message):
    with pytest.raises(InputError, match=message):
        cdnbench.new_suite(name, given, **options)
    assert sorted(os.listdir()) == ["Zürich west.h5", "east.h5"]


def test_an_instances_name_cannot_lead_out_of_the_folder():
    folder = cdnbench.new_suite("mine", case("traffic-0").replace(name="../day 1"))
    assert sorted(os.listdir(folder)) == ["day-1.h5", "suite.json"]


def test_a_shipped_instance_keeps_its_reference():
    with pytest.warns(InputWarning, match="ranked in one suite"):
        (member,) = suites.load_suite(cdnbench.new_suite("mine", "latency-abilene")).members
    assert member.reference == suites.find_member("latency-abilene")[1].reference


def test_list_shows_a_suite_by_its_folder(capsys):
    cdnbench.new_suite("suites/mine", "east.h5", seeds=3)
    assert main(["list", "suites", "suites/mine", "--json"]) == 0
    (shown,) = json.loads(capsys.readouterr().out)
    assert (shown["name"], shown["kind"], shown["seeds"]) == ("mine", "suite", 3)
    assert [one["name"] for one in shown["instances"]] == ["east"]
