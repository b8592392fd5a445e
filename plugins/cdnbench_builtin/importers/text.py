"""A text file's contents, however it was saved, and errors that point into it."""

import codecs
import gzip
import io
import re
import warnings
import zlib
from collections.abc import Sequence
from pathlib import Path

from cdnbench import InputError, InputWarning

MAX_BYTES = 500_000_000
_MARKS = (
    ((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE), "utf-32"),
    ((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE), "utf-16"),
)
_CONTROL = re.compile(rb"[\x00-\x08\x0e-\x1f]")
_XML_ENCODING = re.compile(rb"""\s*<\?xml[^>]*encoding\s*=\s*["']([\w.-]+)""")


def read_text(path: str) -> str:
    """The text, unzipped and decoded, with plain line ends and no end-of-file marks."""
    text = _decoded(path, _bytes(path)).lstrip("\ufeff").rstrip("\x1a\0 \t\r\n")
    if not text:
        raise InputError(f"{path}: is empty")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def stem(path: str) -> str:
    """The file's name without its folder, its suffix and any `.gz`."""
    return Path(re.sub(r"(?i)\.gz$", "", path)).stem


def error_at(path: str, line: int, cause: str) -> InputError:
    return InputError(f"{path} line {line}: {cause}")


def quoted(text: object) -> str:
    """A user's text for a message: short, and without control characters."""
    shown = "".join(letter if letter.isprintable() else "?" for letter in str(text)[:41])
    return f'"{shown}"' if len(shown) <= 40 else f'"{shown[:40]}…"'


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def examples(names: Sequence[str]) -> str:
    return ", ".join(map(quoted, names[:5])) + (", …" if len(names) > 5 else "")


def warn(path: str, doubt: str) -> None:
    warnings.warn(f"{path}: {doubt}", InputWarning, stacklevel=2)


def _bytes(path: str) -> bytes:
    try:
        with open(path, "rb") as file:
            data = _at_most(path, file)
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {str(error.strerror).lower()}") from None
    if not data.startswith(b"\x1f\x8b"):
        return data
    try:
        return _at_most(path, gzip.GzipFile(fileobj=io.BytesIO(data)))
    except (OSError, EOFError, zlib.error):
        raise InputError(f"{path}: is a damaged or truncated gzip file") from None


def _at_most(path: str, file: io.BufferedIOBase) -> bytes:
    data = bytearray()
    while chunk := file.read(1 << 20):
        data += chunk
        if len(data) > MAX_BYTES:
            raise InputError(f"{path}: holds more than {MAX_BYTES:,} bytes, the most that is read")
    return bytes(data)


def _decoded(path: str, data: bytes) -> str:
    if wide := _wide_encoding(data):
        try:
            return data.decode(wide)
        except UnicodeError:
            raise InputError(f"{path}: is not a text file, or is damaged {wide.upper()}") from None
    start = data[:4096].rstrip(b"\x1a\0")
    if len(_CONTROL.findall(start)) > len(start) / 50:
        raise InputError(f"{path}: is not a text file (unpack it, or save it as text)")
    declared = _XML_ENCODING.match(data)
    for encoding in ["utf-8", *([declared[1].decode()] if declared else [])]:
        try:
            return data.decode(encoding)
        except (UnicodeError, LookupError):
            continue
    warn(path, "is not UTF-8, so it was read as Windows-1252; save it as UTF-8 if names differ")
    return data.decode("cp1252", errors="replace")


def _wide_encoding(data: bytes) -> str | None:
    for marks, encoding in _MARKS:
        if data.startswith(marks):
            return encoding
    # Every format here starts in ASCII, so without a mark the zero bytes give UTF-16 away.
    zeros = "".join("x" if byte else "0" for byte in data[:4])
    return {"x0x0": "utf-16-le", "0x0x": "utf-16-be"}.get(zeros)
