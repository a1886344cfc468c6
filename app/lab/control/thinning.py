"""Choosing the points of a long chart that are worth drawing."""

from collections.abc import Collection

import numpy as np

from app.stats._arrays import Floats


def thin(values: Floats, needed: Collection[int], most: int) -> list[int]:
    """The positions to keep: all that are `needed`, both ends, and the lowest and highest value of equal stretches.

    That leaves the outline of the series as it is. `most` is passed only if over half as many are needed. NaN is a gap.

    >>> thin(np.array([0.0, 5, 1, 2, -4, 1, 1, 0]), needed=[3], most=5)
    [0, 1, 3, 4, 7]
    """
    if values.size <= most:
        return list(range(values.size))
    kept = {0, values.size - 1, *needed}
    known = np.flatnonzero(~np.isnan(values))
    stretches = min(max(most - len(kept), most // 2) // 2, known.size)
    for part in np.array_split(known, stretches) if stretches else ():
        kept |= {int(part[values[part].argmin()]), int(part[values[part].argmax()])}
    return sorted(kept)
