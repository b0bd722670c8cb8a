"""The file format of checkpoints: a JSON header and raw arrays, under one checksum.

docs/formats.md describes it. Reading runs no code, and allocates no more than the file's length.
"""

from __future__ import annotations

import contextlib
import math
import os
import struct
import zlib
from typing import Any, BinaryIO, TypeAlias

import numpy as np
from numpy.typing import NDArray

PathLike: TypeAlias = str | os.PathLike[str]
Arrays: TypeAlias = dict[str, NDArray[Any]]

# As in PNG, the odd bytes reveal a transfer in text mode.
MAGIC = b"\x89MVEDA\r\n"
VERSION = 1
PREAMBLE = struct.Struct("<8sIQQ")  # the magic, the version, the header's and the file's lengths
CHECKSUM = struct.Struct("<I")
DTYPES = ("|u1", "<u2", "<u4", "<u8", "<i4", "<i8", "<f8")


class CheckpointError(ValueError):
    """A checkpoint is damaged, foreign or from another run. The file has not been touched."""


def write(path: PathLike, header: dict[str, Any], arrays: Arrays) -> None:
    """Replace the file in one step, so that a crash leaves the old one or the new one."""
    import json  # not at the top, which `import mveda` would pay for

    stored = [np.ascontiguousarray(a, a.dtype.newbyteorder("<")) for a in arrays.values()]
    layout = [[name, a.dtype.str, a.shape] for name, a in zip(arrays, stored, strict=True)]
    text = json.dumps({**header, "arrays": layout}, allow_nan=False).encode()
    length = PREAMBLE.size + len(text) + sum(a.nbytes for a in stored) + CHECKSUM.size
    parts = [PREAMBLE.pack(MAGIC, VERSION, len(text), length), text]
    parts += [a.reshape(-1).view(np.uint8).data for a in stored]  # type: ignore[misc]

    target = os.path.realpath(path)
    draft = target + ".partial"
    try:
        with open(draft, "wb") as file:
            checksum = 0
            for part in parts:
                file.write(part)
                checksum = zlib.crc32(part, checksum)
            file.write(CHECKSUM.pack(checksum))
            file.flush()
            os.fsync(file.fileno())
        with contextlib.suppress(OSError):
            os.chmod(draft, os.stat(target).st_mode)
        os.replace(draft, target)
    except BaseException as error:
        with contextlib.suppress(OSError):
            os.unlink(draft)
        if isinstance(error, OSError):
            error.add_note(f"mveda could not write the checkpoint {path}; any earlier one is whole")
        raise


def read(path: PathLike) -> tuple[dict[str, Any], Arrays]:
    import json

    with open(path, "rb") as file:
        header_length, body = _checked_body(file)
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
    return header, arrays


def _checked_body(file: BinaryIO) -> tuple[int, memoryview]:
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
    actual = os.fstat(file.fileno()).st_size
    if actual < length:
        raise CheckpointError(f"it is cut short or damaged: it has {actual} of {length} bytes")
    if actual > length or version < 1 or length < PREAMBLE.size + header_length + CHECKSUM.size:
        raise CheckpointError("it is damaged: its version or length is wrong")
    rest = memoryview(file.read(length - PREAMBLE.size))
    body = rest[: -CHECKSUM.size]
    if CHECKSUM.pack(zlib.crc32(body, zlib.crc32(preamble))) != rest[-CHECKSUM.size :]:
        raise CheckpointError("it is damaged: its checksum does not match")
    return header_length, body
