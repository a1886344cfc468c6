"""Sets of row ids in a few bytes: sorted, as little-endian 64-bit differences, deflated."""

import zlib

import numpy as np
from numpy.typing import ArrayLike, NDArray


def pack_ids(ids: ArrayLike) -> bytes:
    return zlib.compress(np.diff(np.sort(np.asarray(ids, dtype="<i8")), prepend=0).astype("<i8").tobytes())


def unpack_ids(packed: bytes | None) -> NDArray[np.int64]:
    return np.cumsum(np.frombuffer(zlib.decompress(packed) if packed else b"", dtype="<i8"), dtype=np.int64)
