"""The file format of checkpoints: frames, each a JSON header and raw arrays under a checksum.

docs/formats.md describes it. Reading runs no code, and allocates no more than the file's length.
"""

from __future__ import annotations

import json
import math
import os
import struct
import zlib
from typing import Any, BinaryIO, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

PathLike: TypeAlias = str | os.PathLike[str]

# As in PNG, the odd bytes reveal a transfer in text mode.
MAGIC = b"\x89MVEDA\r\n"
VERSION = 4
PREAMBLE = struct.Struct("<8sIQQ")  # the magic, the version, the header's and the frame's lengths
CHECKSUM = struct.Struct("<I")
DTYPES = ("|u1", "<u2", "<u4", "<u8", "<i4", "<i8", "<f8")


class CheckpointError(ValueError):
    """A checkpoint is damaged, foreign, in use or from another run. It has not been touched."""


class Frame(NamedTuple):
    header: dict[str, Any]
    arrays: dict[str, NDArray[Any]]
    version: int = VERSION


def encode(frame: Frame) -> list[Any]:
    """The frame's bytes, in pieces that share the memory of its arrays."""
    stored = {
        k: np.ascontiguousarray(a, a.dtype.newbyteorder("<")) for k, a in frame.arrays.items()
    }
    layout = [[name, array.dtype.str, array.shape] for name, array in stored.items()]
    text = json.dumps({**frame.header, "arrays": layout}, allow_nan=False).encode()
    data = [array.reshape(-1).view(np.uint8).data for array in stored.values()]
    length = PREAMBLE.size + len(text) + sum(map(len, data)) + CHECKSUM.size
    pieces: list[Any] = [PREAMBLE.pack(MAGIC, frame.version, len(text), length), text, *data]
    checksum = 0
    for piece in pieces:
        checksum = zlib.crc32(piece, checksum)
    return [*pieces, CHECKSUM.pack(checksum)]


def read(file: BinaryIO) -> list[Frame]:
    """The frames of a file. Only one that a run has left open has more than one."""
    size = file.seek(0, os.SEEK_END)
    file.seek(0)
    frames = [_read_frame(file, size)]
    if file.tell() < size and frames[0].header.get("is_open") is not True:
        raise CheckpointError("it is damaged: it goes on past its end")
    while file.tell() < size:
        start = file.tell()
        try:
            frames.append(_read_frame(file, size - start))
        except CheckpointError:
            # A kill can leave the last frame unfinished, but no other.
            if start + PREAMBLE.size < file.tell() < size:
                raise
            break
    return frames


def _read_frame(file: BinaryIO, available: int) -> Frame:
    version, header_length, body = _checked_body(file, available)
    try:
        header = json.loads(bytes(body[:header_length]))
        arrays, start = {}, header_length
        for name, dtype, shape in header.pop("arrays"):
            is_shape = len(shape) <= 2 and all(type(k) is int and k >= 0 for k in shape)
            if dtype not in DTYPES or not is_shape:
                raise ValueError(f"array {name!r:.40} has a wrong type or shape")
            stop = start + math.prod(shape) * np.dtype(dtype).itemsize
            if stop > len(body):
                raise ValueError(f"array {name!r:.40} declares more data than the file has")
            raw = np.frombuffer(body[start:stop], dtype).reshape(shape)
            arrays[name], start = raw.astype(raw.dtype.newbyteorder("=")), stop
        if start != len(body):
            raise ValueError("the arrays do not fill the file")
    except (ValueError, TypeError, KeyError, AttributeError, RecursionError) as error:
        raise CheckpointError(f"it is damaged: its header is invalid ({error})") from None
    return Frame(header, arrays, version)


def _checked_body(file: BinaryIO, available: int) -> tuple[int, int, memoryview]:
    preamble = file.read(PREAMBLE.size)
    if not preamble:
        raise CheckpointError("it is empty, so it is cut short or not an mveda checkpoint")
    if not MAGIC.startswith(preamble[: len(MAGIC)]):
        raise CheckpointError("it is not an mveda checkpoint")
    if len(preamble) < PREAMBLE.size:
        raise CheckpointError(f"it is cut short, after {len(preamble)} bytes")
    _, version, header_length, length = PREAMBLE.unpack(preamble)
    if version > VERSION:
        raise CheckpointError(
            f"it has the newer format version {version}, and this release reads up to {VERSION}:"
            " upgrade mveda"
        )
    if available < length:
        raise CheckpointError(f"it is cut short or damaged: it has {available} of {length} bytes")
    if version < 1 or length < PREAMBLE.size + header_length + CHECKSUM.size:
        raise CheckpointError("it is damaged: its version or length is wrong")
    rest = memoryview(file.read(length - PREAMBLE.size))
    body = rest[: -CHECKSUM.size]
    if CHECKSUM.pack(zlib.crc32(body, zlib.crc32(preamble))) != rest[-CHECKSUM.size :]:
        raise CheckpointError("it is damaged: its checksum does not match")
    return version, header_length, body
