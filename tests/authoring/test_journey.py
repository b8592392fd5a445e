"""From `plugin new` to the published site, as an outsider would go."""

import json
import os
import subprocess
import sys
import sysconfig
import venv

import pytest

from tests.support import ROOT


@pytest.fixture
def python(tmp_path):
    """A new venv. It borrows this one's libraries, so that the test needs no network."""
    venv.create(home := tmp_path / "venv", symlinks=os.name != "nt")
    paths = sysconfig.get_paths("venv", {"base": str(home), "platbase": str(home)})
    with open(os.path.join(paths["purelib"], "borrowed.pth"), "w") as file:
        file.write(f"import site; site.addsitedir({sysconfig.get_path('purelib')!r})\n")

    def python(*words):
        line = [os.path.join(paths["scripts"], os.path.basename(sys.executable)), "-m", *words]
        done = subprocess.run(line, cwd=tmp_path, capture_output=True, text=True, check=False)
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout

    return python


def install(python, folder):
    python("pip", "install", "--no-index", "--no-deps", "--no-build-isolation", folder)


def test_a_scaffolded_plugin_reaches_the_site(python, tmp_path):
    python("cdnbench", "plugin", "new", "my-idea")
    install(python, "./my-idea")
    assert "1 passed" in python("pytest", "my-idea")
    python("cdnbench", "plugin", "test", "my-idea")
    records = json.loads(python("cdnbench", "evaluate", "-a", "my-idea", "--json"))
    python("cdnbench", "submit", "-a", "my-idea")
    (verdict,) = json.loads(python("cdnbench", "verify", "leaderboard", "--json"))
    assert verdict["rescored"] == sum(record["status"] == "ok" for record in records) >= 8
    python("cdnbench", "leaderboard", "leaderboard", "--html", "site")
    assert ">my-idea</a>" in (tmp_path / "site/index.html").read_text("utf-8")
    (page,) = tmp_path.glob("site/algorithms/my-idea-*.html")
    assert "cdnbench-my-idea 0.1.0" in page.read_text("utf-8")


def test_the_example_package_installs_and_passes_its_own_tests(python):
    install(python, example := str(ROOT / "plugins" / "example"))
    assert "2 passed" in python("pytest", "-p", "no:cacheprovider", f"{example}/tests")
