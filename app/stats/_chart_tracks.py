"""What each kind of control chart plots, and between which limits."""

from dataclasses import dataclass
from itertools import accumulate

import numpy as np

from app.stats._arrays import Codes, Floats
from app.stats._chart_series import ChartSeries, for_sizes
from app.stats.constants import c4, d2, d3


@dataclass(frozen=True)
class Track:
    """A plotted statistic. The limits lie `width` standard errors from the centre."""

    series: ChartSeries
    statistic: Floats
    center: Floats
    error: Floats
    z: Floats
    width: float = 3.0
    floor: float = -np.inf
    sums: tuple[Floats, Floats] | None = None

    def limit(self, errors: float) -> Floats:
        return np.maximum(self.center + errors * self.error, self.floor)

    @property
    def outside(self) -> Codes:
        return self.series.positions[np.round(np.abs(self.z) - self.width, 10) > 0]


def ewma_track(means: Track, weight: float, width: float) -> Track:
    def smooth(terms: Floats, memory: float) -> Floats:
        return np.fromiter(accumulate(terms.tolist(), lambda past, term: memory * past + term), np.float64)

    level = weight * smooth(means.z * means.error, 1 - weight)
    error = weight * np.sqrt(smooth(means.error**2, (1 - weight) ** 2))
    return Track(means.series, means.center + level, means.center, error, level / error, width)


def cusum_track(means: Track, slack: float, threshold: float) -> Track:
    def gather(terms: Floats) -> Floats:
        sums = accumulate(terms.tolist(), lambda past, term: max(0.0, past + term), initial=0.0)
        return np.fromiter(sums, np.float64)[1:]

    upper, lower = gather(means.z - slack), gather(-means.z - slack)
    larger = np.where(upper >= lower, upper, -lower)
    return Track(
        means.series, larger, np.zeros(larger.size), np.ones(larger.size), larger, threshold, sums=(upper, lower)
    )


def range_track(series: ChartSeries, sigma: Floats) -> Track:
    rows = np.flatnonzero(series.counts > 1)
    counts = series.counts[rows]
    return _spread(series, rows, series.ranges[rows], sigma, for_sizes(d2, counts), for_sizes(d3, counts))


def sd_track(series: ChartSeries, sigma: Floats) -> Track:
    rows = np.flatnonzero(series.counts > 1)
    mean = for_sizes(c4, series.counts[rows])
    return _spread(series, rows, series.sds[rows], sigma, mean, np.sqrt(1 - mean**2))


def moving_range_track(series: ChartSeries, sigma: Floats) -> Track:
    return _spread(series, np.arange(1, series.shifts.size), np.abs(np.diff(series.shifts)), sigma, d2(2), d3(2))


def _spread(
    series: ChartSeries, rows: Codes, statistic: Floats, sigma: Floats, mean: Floats | float, sd: Floats | float
) -> Track:
    center, error = mean * sigma[rows], sd * sigma[rows]
    return Track(series.take(rows), statistic, center, error, (statistic - center) / error, floor=0.0)
