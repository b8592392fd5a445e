"""The outcome of one check of a plugin."""

from typing import NamedTuple

PASSED, FAILED, SKIPPED = "passed", "failed", "skipped"


class Finding(NamedTuple):
    """`verdict` is passed, failed or skipped, and `message` explains the last two."""

    plugin: str
    check: str
    instance: str
    verdict: str
    message: str = ""
