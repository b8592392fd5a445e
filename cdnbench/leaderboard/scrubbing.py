"""Taking what names a person or a machine out of a record that is to be published."""

import contextlib
import dataclasses
import getpass
import platform
import re
from pathlib import Path
from typing import Any

from cdnbench.core.text import map_values
from cdnbench.harness.record import Record

_START = r"(?<![\w/\\.:])(?:file://|[A-Za-z]:|~\w*)?[/\\]+"
_WORD = r"""[^\s/\\'",;:=]+"""
# A folder's name may have a few words.
_FOLDERS = re.compile(rf"{_START}(?:{_WORD}(?: {_WORD}){{0,2}}[/\\]+)+")


def scrubbed(record: Record) -> Record:
    """`record` without its traceback. Of a path in its texts, the last part stays."""
    return dataclasses.replace(
        record,
        cached=False,
        traceback="",
        message=_without_names(_plain(record.message)),
        params=map_values(_plain, record.params),
        variant=_plain(record.variant),
    )


def _plain(value: Any) -> Any:
    if not isinstance(value, str):
        return value
    with contextlib.suppress(RuntimeError):
        value = re.sub(rf"{re.escape(str(Path.home()))}(?![\w.-])(?<!/)", "~/home", value)
    return _FOLDERS.sub("", value)


def _without_names(text: str) -> str:
    names = {platform.node(): "<host>"}
    with contextlib.suppress(KeyError, OSError, ImportError):
        names[getpass.getuser()] = "<user>"
    for name, stand_in in names.items():
        if name:
            text = re.sub(rf"(?<!\w){re.escape(name)}(?!\w)", stand_in, text)
    return text
