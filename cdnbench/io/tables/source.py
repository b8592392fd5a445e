"""A file's text, however it was packed and encoded."""

import codecs
import contextlib
import io
import os
import re
import shutil
import sys
import tempfile
import weakref
from collections.abc import Iterator
from functools import cached_property
from typing import IO, Any

from cdnbench.core.errors import InputError, warn
from cdnbench.core.files import PathLike, reason
from cdnbench.core.text import quoted
from cdnbench.io.tables.packing import DAMAGE, unpacked

_MARKS = (
    ((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE), "utf-32"),
    ((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE), "utf-16"),
    ((codecs.BOM_UTF8,), "utf-8"),
)
_CONTROL = re.compile(rb"[\x00-\x08\x0e-\x1a\x1c-\x1f]")
_XML_ENCODING = re.compile(rb"""\s*<\?xml[^>]*encoding\s*=\s*["']([\w.-]+)""")
# What Windows saves text as outside western Europe and the Americas.
_CODE_PAGES = [f"cp{number}" for number in (1250, 1251, 1253, 1254, 1255, 1256, 932, 936, 949, 950)]
_CHUNK = 1 << 20
_MOST_UNBROKEN = 64_000_000
_STRAY_BYTES = "cdnbench-stray-bytes"


def _as_western(error: Any) -> tuple[str, int]:
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error(_STRAY_BYTES, _as_western)


class Source:
    """A file that can be read more than once, even if it is a pipe.

    Args:
        path: The file. `-` is standard input, and `FILE#SHEET` names a workbook's sheet.
        encoding: Of text that is not Unicode, so one value serves a mixture of files.
        remedy: Tells the user what to do if a guess at the encoding is wrong.

    Attributes:
        name: The path as it was given, for messages.
        sheet: The sheet that the path names, or None.

    Raises:
        InputError: The encoding is unknown, or the file cannot be read.
    """

    def __init__(
        self, path: PathLike, encoding: str | None = None, remedy: str = "save it as UTF-8"
    ) -> None:
        self.name = self._path = os.fspath(path)
        self.sheet = None
        file, _, sheet = self.name.partition("#")
        if not os.path.exists(self._path) and os.path.isfile(file):
            self._path, self.sheet = file, sheet
        self._given, self._remedy = encoding, remedy
        try:
            "".encode(encoding or "utf-8")
        except (LookupError, ValueError):
            raise InputError(
                f"the encoding {quoted(encoding)} is unknown (try cp1252, cp1251 or shift-jis)"
            ) from None
        if self.name == "-" or not os.path.isfile(self._path):
            with self._reading(), contextlib.ExitStack() as stack:
                piped = self.name == "-"
                pipe = sys.stdin.buffer if piped else stack.enter_context(open(self._path, "rb"))
                self.name = "standard input" if piped else self.name
                # The copy goes with this object. Windows cannot open a NamedTemporaryFile twice.
                folder = tempfile.mkdtemp(prefix="cdnbench-")
                weakref.finalize(self, shutil.rmtree, folder, ignore_errors=True)
                self._path = os.path.join(folder, "copy")
                with open(self._path, "wb") as copy:
                    self._keep(pipe, copy)

    def _keep(self, pipe: IO[bytes], copy: IO[bytes]) -> None:
        """A stream in which no line or JSON record ever ends would fill the disk."""
        unbroken = 0
        while chunk := pipe.read(_CHUNK):
            unbroken = 0 if b"\n" in chunk or b"}" in chunk else unbroken + len(chunk)
            if unbroken > _MOST_UNBROKEN:
                raise InputError(
                    f"{self.name}: has a line that is too long, at over {_MOST_UNBROKEN:,} bytes "
                    "(is this the right input?)"
                )
            copy.write(chunk)

    @contextlib.contextmanager
    def binary(self) -> Iterator[IO[bytes]]:
        """Open the bytes, unpacked if they are gzip, zstd, bzip2, xz or a zip of one file.

        Raises:
            InputError: The file cannot be read, is damaged, or unpacks without end.
        """
        with self._reading(), open(self._path, "rb") as file, unpacked(self.name, file) as data:
            yield data

    @contextlib.contextmanager
    def text(self) -> Iterator[IO[str]]:
        """Open the text, with plain line ends. A byte-order mark may remain.

        Raises:
            InputError: As for `binary`, or the file is not text.
        """
        encoding = self._encoding
        errors = _STRAY_BYTES if encoding in ("utf-8", "cp1252") else "strict"
        with self.binary() as file:
            try:
                yield io.TextIOWrapper(file, encoding, errors)
            except UnicodeError:
                raise InputError(
                    f"{self.name}: is not a text file, or is damaged {encoding.upper()} "
                    f"({self._remedy})"
                ) from None

    @cached_property
    def start(self) -> bytes:
        """The first 4,096 bytes, unpacked."""
        with self.binary() as file:
            return file.read(4096)

    @contextlib.contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            yield
        except (*DAMAGE, NotImplementedError):
            raise InputError(
                f"{self.name}: is a damaged or truncated gzip file or other archive"
            ) from None
        except OSError as error:
            raise InputError(f"{self.name}: cannot be read: {reason(error)}") from None

    @cached_property
    def _encoding(self) -> str:
        marked = next((name for marks, name in _MARKS if self.start.startswith(marks)), None)
        if wide := (marked if marked != "utf-8" else None) or _unmarked_utf16(self.start):
            return wide
        start = self.start.rstrip(b"\x1a\0")
        if len(_CONTROL.findall(start)) > max(1, len(start) / 50):
            raise InputError(f"{self.name}: is not a text file (unpack it, or save it as text)")
        words = self._foreign_words()
        if not words:
            return "utf-8"
        if stated := self._given or _declared(self.start):
            return "utf-8" if marked else stated
        broken = [word for word in words if not _is_utf8(word)]
        mostly_utf8 = marked or 2 * len(broken) <= len(words)
        encoding = "cp1252" if mostly_utf8 else _code_page(broken)
        name = encoding.replace("cp", "Windows-")
        example = quoted(broken[0].decode(encoding, "replace"))
        warn(
            f"{self.name}: is not UTF-8, so it was read as {name}, as in {example} "
            f"(if that is wrong, {self._remedy})"
        )
        return "utf-8" if mostly_utf8 else encoding

    def _foreign_words(self) -> list[bytes]:
        """The words beyond ASCII near the first byte that is not UTF-8; none if all of it is."""
        with self.binary() as file:
            while chunk := file.read(_CHUNK) + file.readline(_CHUNK):
                if not _is_utf8(chunk):
                    found = re.findall(rb"[\w@-~\x80-\xff]+", chunk)
                    return [word for word in dict.fromkeys(found) if not word.isascii()]
        return []


def _is_utf8(data: bytes) -> bool:
    try:
        data.decode()
    except UnicodeError:
        return False
    return True


def _unmarked_utf16(start: bytes) -> str | None:
    # Every format here starts in ASCII, so without a mark the zero bytes give UTF-16 away.
    zeros = tuple(byte == 0 for byte in start[:4])
    if zeros == (False, True) * 2:
        return "utf-16-le"
    return "utf-16-be" if zeros == (True, False) * 2 else None


def _declared(start: bytes) -> str | None:
    if found := _XML_ENCODING.match(start):
        with contextlib.suppress(LookupError, ValueError):
            if "a".encode(name := found[1].decode()) == b"a" and name.lower() != "utf-8":
                return name
    return None


def _code_page(words: list[bytes]) -> str:
    """A detector errs on a few accents, so it is asked only about text that is not western."""
    sample = b" ".join(words[:1000])
    western = sample.decode("cp1252", "replace")
    odd = re.search(r"[^\0-\x7f]{3}|[£³¹¥¯¿¾¼\ufffd][a-zà-ÿ]|[a-z][³¹¿¾\ufffd]", western)
    if not odd:
        return "cp1252"
    from charset_normalizer import from_bytes

    guess = from_bytes(sample, cp_isolation=[*_CODE_PAGES, "gbk"]).best()
    return guess.encoding if guess else "cp1252"
