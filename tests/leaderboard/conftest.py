"""One real evaluation, on a suite of two instances, that this folder's tests share."""

import json
import shutil

import pytest

import cdnbench
from tests.harness.support import small, small_traffic
from tests.leaderboard.support import NAMES, PLUGIN


@pytest.fixture(scope="session")
def evaluated(tmp_path_factory):
    folder = tmp_path_factory.mktemp("study")
    instances = [small().replace(site_names=[*NAMES, "d", "e", "f"]), small_traffic()]
    for instance in instances:
        cdnbench.write_instance(instance, folder / "suite" / f"{instance.name}.h5")
    manifest = {"format": "cdnbench-suite", "format_version": 1, "name": "pair", "version": 1}
    manifest |= {"time_limit": 20, "memory_limit": 10**9, "seeds": 2}
    manifest["instances"] = [
        {"name": i.name, "track": i.track, "sha256": i.sha256} for i in instances
    ]
    (folder / "suite" / "suite.json").write_text(json.dumps(manifest))
    (plugin := folder / "odd.py").write_text(PLUGIN)
    options = {"out": folder / "results", "plugins": [plugin], "jobs": 1}
    cdnbench.evaluate(folder / "suite", [*NAMES, "popularity", "fails"], **options)
    options = {"suite": folder / "suite", "out": folder / "board", "plugins": [plugin]}
    cdnbench.submit([], folder / "results", **options)
    return folder


@pytest.fixture
def study(evaluated, tmp_path, monkeypatch):
    """A copy to work in, with `suite`, `results` and `board`."""
    shutil.copytree(evaluated, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    return tmp_path
