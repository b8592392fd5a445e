"""The commands, their JSON keys and their exit statuses."""

import json

import pytest

import cdnbench
from cdnbench.cli import main
from tests.harness.support import PLUGINS, small
from tests.support import CASES, command

METRICS = {"distance", "traffic", "delay", "replicas", "unserved"}
RECORD = {"instance", "track", "algorithm", "seed", "status", "objective", "bound", "metrics"}
RECORD |= {"seconds", "peak_memory", "message", "cached"}


@pytest.fixture
def call(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    cdnbench.write_instance(small(), "small.h5")

    def call(*words, status=0):
        assert main(list(map(str, words))) == status
        said = capsys.readouterr()
        return json.loads(said.out) if "--json" in words else said

    return call


def test_generate_solve_and_check_agree(call):
    call("generate", "zoo", "-p", "contents=5", "--seed", 4, "-o", "zoo.h5")
    assert call("info", "zoo.h5", "--json")["provenance"]["seed"] == 4
    record = call("solve", "zoo.h5", "-a", "greedy-add", "-o", "plan.h5", "--json")
    verdict = call("check", "zoo.h5", "plan.h5", "--json")
    assert record.keys() >= RECORD and record["metrics"].keys() == METRICS
    assert (verdict["feasible"], verdict["violations"]) == (True, [])
    assert (verdict["objective"], verdict["metrics"]) == (record["objective"], record["metrics"])


def test_check_fails_on_a_breach_and_names_the_rule(call):
    files = (CASES / "latency-0.h5", CASES / "latency-0.breach1.h5")
    verdict = call("check", *files, "--json", status=1)
    assert not verdict["feasible"] and verdict["violations"][0]["rule"]


def test_evaluate_runs_a_grid_and_then_prints_it_from_the_cache(call):
    line = ("evaluate", "small.h5", "-a", "dice", "--plugin", PLUGINS / "dice.py", "-j", 1)
    line += ("-p", "pause=0.001,0.002", "--seeds", 2)
    records = call(*line, "--json")
    assert sorted((r["params"]["pause"], r["seed"]) for r in records) == [
        (pause, seed) for pause in (0.001, 0.002) for seed in (0, 1)
    ]
    said = call(*line)
    assert "dice[pause=0.002]" in said.out and "4 from earlier" in said.err
    verbose = call(*line, "--verbose").out
    assert all(metric in verbose for metric in METRICS)


def test_list_says_which_algorithms_are_online(call):
    listed = {item["name"]: item for item in call("list", "algorithms", "--json")}
    online = {name: listed[name]["online"] for name in ("forecast", "forecast-perfect", "auto")}
    assert online == {"forecast": True, "forecast-perfect": False, "auto": False}
    assert len(listed["popularity"]["tracks"]) == 6


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("evalute", "did you mean evaluate"),
        ("evaluate absent.h5", "absent.h5: no such file"),
        ("evaluate small.h5 -a tabbu", "did you mean tabu"),
        ("evaluate small.h5 --time-limit -1", "time limit"),
        ("evaluate small.h5 --memory-limit lots", "lots"),
        ("evaluate small.h5 --seeds 0", "at least 1"),
        ("solve small.h5 -p iterations=many", "must be a whole number"),
        ("solve small.h5 -o small.h5", "an input of this command"),
        ("solve small.h5 --plugin absent.py", "no such plugin file"),
        ("check small.h5 small.h5", "small.h5"),
        ("generate zoo -p contets=3 -o out.h5", "did you mean contents"),
        ("import orlib-pmed small.h5 -o out.h5", "small.h5"),
        ("reproduce nobody", "nobody"),
        ("reproduce yang --samples 0", "1 or more"),
    ],
)
def test_bad_input_gets_status_2_one_message_and_no_output(call, tmp_path, words, cause):
    said = call(*words.split(), status=2)
    assert said.out == "" and cause in said.err.splitlines()[-1]
    assert said.err.count("error:") == 1 and "Traceback" not in said.err
    assert [path.name for path in tmp_path.iterdir()] == ["small.h5"]


def test_json_alone_reaches_stdout_and_a_fault_sets_status_1(call):
    line = ("evaluate", "small.h5", "--plugin", PLUGINS / "faulty.py", "-j", 1, "--json")
    done = command(*line, "-a", "noisy", "-a", "exits")
    assert done.returncode == 1
    assert [record["status"] for record in json.loads(done.stdout)] == ["ok", "error"]


def test_a_narrow_terminal_folds_no_name_or_figure_of_a_suite(call, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    words = set(call("list", "suites", "real").out.split())
    for one in call("list", "suites", "real", "--json")[0]["instances"]:
        assert {one["name"], f"{one['reference']:.10g}"} <= words
