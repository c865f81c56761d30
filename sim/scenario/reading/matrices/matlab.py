"""The variables of a .mat file, one by one. scipy would unpack any size, and some damage crashes its reader."""

import struct
import zlib
from collections.abc import Iterator

HEADER_BYTES = 128
_COMPRESSED = 15
_KINDS_OF_NUMBER = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16}
_NUMERIC_CLASSES = range(5, 16)  # Sparse, double, single and the integers.


def numeric_variables(mat: bytes, most_bytes: int) -> Iterator[bytes]:
    """Each as a file of its own, checked and unpacked. Past `most_bytes` in all, it raises OverflowError."""
    header = mat[:HEADER_BYTES]
    order = "<" if header.endswith(b"IM") else ">"
    for kind, content in _elements(mat[HEADER_BYTES:], order, is_padded=False):
        variable = struct.pack(f"{order}II", kind, len(content)) + content
        if kind == _COMPRESSED:
            variable = zlib.decompressobj().decompress(content, most_bytes + 1)
        (flags,) = struct.unpack_from(f"{order}I", variable, 16)
        if flags & 0xFF not in _NUMERIC_CLASSES:
            continue
        most_bytes -= len(variable)
        if most_bytes < 0:
            raise OverflowError
        if any(part not in _KINDS_OF_NUMBER for part, _ in _elements(variable[8:], order, is_padded=True)):
            raise ValueError("a variable has an unknown kind of number")
        yield header + variable


def _elements(data: bytes, order: str, *, is_padded: bool) -> Iterator[tuple[int, bytes]]:
    """Each starts with its kind and its size. A tiny one has both in one word, and its content in the next."""
    place = 0
    while place < len(data):
        kind, size = struct.unpack_from(f"{order}II", data, place)
        if kind >> 16:
            kind, size = kind & 0xFFFF, 0
        place += 8
        if place + size > len(data):
            raise ValueError("it is cut short")
        yield kind, data[place : place + size]
        place += size + (-size % 8 if is_padded else 0)
