"""The exact null distribution of Grubbs' ratio for two outliers on one side (Grubbs 1950), by quadrature.

Take one pair and the m = n − 2 other values, whose sum of squares is S². The pair adds a² + b² to it, where a (from
its difference) and b (from its mean) are standard normal. The pair is the largest two if its smaller value exceeds the
others' mean by more than T·S, where T is the others' largest deviation over S, and T is independent of S, a and b.
In polar coordinates for (a, b) the radius integrates in closed form, which leaves the angle and T.
"""

import math
from functools import lru_cache

import numpy as np

from app.stats._arrays import Floats

_GRID = 2000
_ANGLES = 64
# A deviation of more standard deviations than this has no weight in double precision.
_FAR = 12.0


@lru_cache(maxsize=512)
def lower_quantile(p: float, n: int) -> float:
    """The ratio that the two largest of n normal values fall below with probability p."""
    from scipy.optimize import brentq

    m = n - 2
    largest, mass = _largest_deviation(m)
    nodes, weights = np.polynomial.legendre.leggauss(_ANGLES)
    first, power = math.atan(math.sqrt(m / n)), (m - 1) / 2
    reach = largest / math.sqrt(n / (2 * m) + 0.5)

    def excess(ratio: float) -> float:
        # Up to this angle the ratio is the stricter condition; beyond it, being the largest two.
        turn = np.maximum(np.arccos(np.minimum(reach * math.sqrt(ratio / (1 - ratio)), 1)), first)
        half = (math.pi / 2 - turn) / 2
        cosines = np.cos(turn[:, None] + half[:, None] * (nodes + 1)) ** 2
        beyond = half * ((cosines / (cosines + reach[:, None] ** 2)) ** power @ weights)
        return math.comb(n, 2) / math.pi * float(mass @ ((turn - first) * ratio**power + beyond)) - p

    return float(brentq(excess, 0, 1 - 1e-12, xtol=1e-14))


@lru_cache(maxsize=64)
def _largest_deviation(m: int) -> tuple[Floats, Floats]:
    """Values of T = (largest − mean)/S among m normal values, and their probabilities.

    One more value, the kth, has T = √((k − 1)/k)·sin θ, where θ has a density proportional to cos^(k − 3) θ. It is
    the largest if √(k/(k − 1))·tan θ exceeds the T of the rest. The recursion runs on logarithms, because the far
    lower tail of an early step becomes the body of a later one.
    """
    t, log_cdf = np.array([math.sqrt(0.5)]), np.zeros(1)
    points, mass = t, np.ones(1)
    for k in range(3, m + 1):
        shrink = math.sqrt((k - 1) / k)
        angles = np.geomspace(math.asin(1 / (k - 1)), min(math.pi / 2, _FAR / math.sqrt(k)), _GRID + 1)
        middles = (angles[1:] + angles[:-1]) / 2
        log_mass = (k - 3) * np.log(np.cos(middles)) + np.log(np.diff(angles))
        log_mass += np.interp(np.tan(middles) / shrink, t, log_cdf)
        cumulative = np.logaddexp.accumulate(log_mass)
        t, log_cdf = shrink * np.sin(angles[1:]), cumulative - cumulative[-1]
        points, mass = shrink * np.sin(middles), np.exp(log_mass - cumulative[-1])
    return points, mass
