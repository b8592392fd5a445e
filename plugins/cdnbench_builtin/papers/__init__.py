"""The five papers' experiments, for `cdnbench reproduce`."""

import importlib

from cdnbench import Paper, hookimpl

_SURNAMES = ("bartolini", "neves", "yang", "aioffi", "nguyen")


@hookimpl
def cdnbench_papers() -> list[Paper]:
    return [importlib.import_module(f"{__name__}.{name}").PAPER for name in _SURNAMES]
