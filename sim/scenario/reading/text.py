"""Text as people save and type it."""

import codecs
import gzip
import os
import re
import zlib
from pathlib import Path

from sim.basics.errors import InputError, warn
from sim.basics.files import note_input

MAX_FILE_BYTES = 4 << 20
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
# What a PDF or a word processor puts in place of the plain characters.
_PLAIN = (
    dict.fromkeys("\u2212\u2010\u2011\u2012\u2013", "-")
    | dict.fromkeys("\u201c\u201d\u201e", '"')
    | dict.fromkeys("\u2018\u2019", "'")
    | dict.fromkeys("\u00a0\u2009\u202f", " ")
    | dict.fromkeys("\ufeff\u200b\x1a", "")
    | {"\u221e": "inf"}
)


def plain(text: str) -> str:
    if not text.isascii() or "\x1a" in text:
        for odd, usual in _PLAIN.items():  # Many times faster than `translate`, on a large file.
            text = text.replace(odd, usual)
    return text.replace("\r\n", "\n").replace("\r", "\n")


def read_text(path: str | os.PathLike[str], limit: int = MAX_FILE_BYTES, *, is_verbatim: bool = False) -> str:
    """Unless it `is_verbatim`, a word processor's quotes and dashes become the plain ones. It may be gzipped."""
    note_input(path)
    try:
        with Path(path).open("rb") as file:
            is_gzipped = file.peek(2).startswith(b"\x1f\x8b")
            data = (gzip.GzipFile(fileobj=file) if is_gzipped else file).read(limit + 1)
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"cannot read {path}: {getattr(error, 'strerror', None) or error}") from None
    if len(data) > limit:
        raise InputError(f"{path} is larger than the limit of {limit >> 20} MiB; is it the right file?")
    encoding = _encoding(data)
    text = data.decode(encoding, errors="replace").lstrip("\ufeff")
    text = text if is_verbatim else plain(text)
    if "\0" in text:
        raise InputError(f"{path} is not a text file; save it as plain text in UTF-8")
    if encoding == "cp1252" and not re.sub("#.*", "", text).isascii():
        warn(f"{path} is not UTF-8, and was read as Windows-1252; if a name looks wrong, save it as UTF-8")
    return text


def _encoding(data: bytes) -> str:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    for encoding, high_bytes in (("utf-16-le", data[1::2]), ("utf-16-be", data[::2])):
        if high_bytes.count(0) > 0.8 * len(high_bytes) > 0:
            return encoding
    try:
        data.decode()
    except UnicodeDecodeError:
        return "cp1252"
    return "utf-8"
