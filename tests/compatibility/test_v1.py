"""What release 1.0 wrote, and what was written for it. No file under v1 may ever change."""

import inspect
import json
import subprocess
import sys
from pathlib import Path

import pytest

import cdnbench
from cdnbench import toolkit
from tests.support import TRACKS

V1 = Path(__file__).parent / "v1"
EXPECTED = json.loads((V1 / "expected.json").read_text())


@pytest.mark.parametrize("track", TRACKS)
def test_an_instance_keeps_its_hash_and_text_and_a_solution_its_score(track):
    instance, known = cdnbench.read_instance(V1 / "suite" / f"{track}.h5"), EXPECTED[track]
    assert (instance.track, instance.sha256) == (track, known["sha256"])
    assert (list(instance.site_names), instance.provenance) == (known["sites"], known["provenance"])
    score = cdnbench.check(instance, V1 / "solutions" / f"{track}.h5")
    assert {"objective": score.objective, **score.metrics} == pytest.approx(
        known["score"], rel=1e-9
    )


def test_a_plan_keeps_its_score():
    score = cdnbench.check(V1 / "suite" / "traffic.h5", V1 / "plan.csv")
    assert score.objective == pytest.approx(EXPECTED["traffic"]["score"]["objective"], rel=1e-9)


@pytest.mark.filterwarnings("error::cdnbench.InputWarning")
def test_a_results_folder_and_a_submission_open_whole():
    stored = json.loads((V1 / "submission" / "submission.json").read_text())["runs"]
    for folder in ("results", "submission"):
        records = {r.instance: r.to_json() for r in cdnbench.load_leaderboard(V1 / folder).records}
        assert [{key: records[run["instance"]][key] for key in run} for run in stored] == stored
    (verdict,) = cdnbench.verify(V1 / "submission", suites=[V1 / "suite"])
    assert (verdict.problems, verdict.rescored) == ([], len(TRACKS))


def test_a_plugin_with_every_hook_works(tmp_path):
    # In a process of its own, since a track stays registered.
    program = f"""
import cdnbench
v1 = {{"plugins": [{str(V1 / "plugin.py")!r}]}}
rented = cdnbench.generate("line", {{"sites": 4, "track": "rented"}}, **v1)
record = cdnbench.solve(rented, "full", {{"tries": 2}}, seed=1, time_limit=60, **v1)
assert (record.objective, record.bound, record.extra_metrics["farthest"]) == (2, 0, 0), record
record = cdnbench.solve({str(V1 / "suite" / "traffic.h5")!r}, "follow", in_process=True, **v1)
assert record.online and record.status == "ok", record
assert cdnbench.import_instance("letters", "abcde", **v1).num_sites == 5
assert cdnbench.reproduce("note", **v1).claims[0].ours == 2
"""
    done = subprocess.run([sys.executable, "-c", program], cwd=tmp_path, capture_output=True)
    assert done.returncode == 0, done.stderr.decode()


def test_every_public_name_and_argument_is_still_there():
    for module in (cdnbench, toolkit):
        for name, arguments in EXPECTED["api"][module.__name__].items():
            found = getattr(module, name)
            if arguments:
                assert list(inspect.signature(found).parameters)[: len(arguments)] == arguments
