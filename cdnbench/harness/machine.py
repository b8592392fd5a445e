"""The hardware and versions that a run was made with. No user, host or path is named."""

import contextlib
import functools
import importlib.metadata
import platform
import re
from pathlib import Path
from typing import Any

import psutil

from cdnbench import __version__

_LIBRARIES = ("numpy", "numba", "scipy", "ortools", "highspy")


@functools.cache
def describe() -> dict[str, Any]:
    versions = {"cdnbench": __version__, "python": platform.python_version()}
    for name in _LIBRARIES:
        with contextlib.suppress(importlib.metadata.PackageNotFoundError):
            versions[name] = importlib.metadata.version(name)
    return {
        "system": platform.system(),
        "processor": _processor(),
        "cores": psutil.cpu_count(),
        "memory": psutil.virtual_memory().total,
        "versions": versions,
    }


def _processor() -> str:
    with contextlib.suppress(OSError):
        if found := re.search(r"^model name\s*: (.+)$", Path("/proc/cpuinfo").read_text(), re.M):
            return found[1]
    return platform.processor() or platform.machine()
