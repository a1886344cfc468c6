"""Grubbs' statistics for one and for two extreme values, shared by single series and by laboratory means."""

from typing import NamedTuple

import numpy as np

from app.stats._arrays import Floats
from app.stats.consistency import MAX_DOUBLE_GRUBBS, Verdict, double_grubbs_critical, grubbs_critical, verdict


class Extreme(NamedTuple):
    indices: tuple[int, ...]
    """The most extreme first."""
    statistic: float
    critical_5: float
    critical_1: float

    @property
    def verdict(self) -> Verdict:
        return verdict(self.statistic, self.critical_5, self.critical_1)


def largest(x: Floats) -> Extreme | None:
    """(largest − mean)/s; None with fewer than three values or no spread."""
    if x.size < 3 or x.min() == x.max():
        return None
    statistic = float((x.max() - x.mean()) / x.std(ddof=1))
    return Extreme((int(x.argmax()),), statistic, *(grubbs_critical(x.size, alpha=alpha) for alpha in (0.05, 0.01)))


def largest_two(x: Floats) -> Extreme | None:
    """The share of the sum of squares that is left without the two largest; None where the test does not apply."""
    if not 4 <= x.size <= MAX_DOUBLE_GRUBBS or x.min() == x.max():
        return None
    order = np.argsort(-x, kind="stable")
    statistic = float(x[order[2:]].var() * (x.size - 2) / (x.var() * x.size))
    criticals = (double_grubbs_critical(x.size, alpha=alpha) for alpha in (0.05, 0.01))
    return Extreme(tuple(order[:2].tolist()), statistic, *criticals)
