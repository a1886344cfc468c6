"""The spread of routine samples that were measured more than once."""

import math
from dataclasses import dataclass

import numpy as np

from app.stats._arrays import Floats
from app.stats.evaluation._rows import Groups, Rows
from app.stats.evaluation._series import Part, Series
from app.stats.evaluation._words import figure
from app.stats.evaluation.curve import Shape
from app.stats.material_precision import routine_samples

_MOST_BANDS = 6
_DF_PER_BAND = 4


@dataclass(frozen=True)
class Routine:
    """Each sample's mean, variance and degrees of freedom, by rising size of the mean."""

    means: Floats
    variances: Floats
    df: Floats
    between_runs: bool
    """The replicates of a sample were measured in different runs."""

    def bands(self, replicates: int, resolution: float, shape: Shape | None = None) -> list[Series]:
        """Pool samples of like level. With a `shape`, each is first moved along it to the level of its band."""
        count = min(_MOST_BANDS, self.means.size, max(1, int(self.df.sum()) // _DF_PER_BAND))
        found = []
        for band in np.array_split(np.arange(self.means.size), count):
            means, df, variances = self.means[band], self.df[band], self.variances[band]
            size, total = math.sqrt(df @ means**2 / df.sum()), int(df.sum())
            if shape is not None:
                variances = variances * (shape.at(size) / along(shape, np.abs(means))) ** 2
            squares = float(df @ variances)
            name = "within_lab" if self.between_runs else "repeatability"
            series = Series(
                kind="replicate",
                material=None,
                n=total + band.size,
                count=band.size,
                mean=math.copysign(size, means.sum()),
                span=(float(means.min()), float(means.max())),
                replicates=replicates,
                parts={name: Part(squares / total, total, "SS_within/df", f"{figure(squares)}/{total}")},
            )
            series.strata["routine"] = series.variance, total
            series.respect(resolution)
            found.append(series)
        return found


def routine_of(rows: Rows) -> Routine | None:
    """Replicates across runs show more than those within one, so they are taken if they are the larger part."""
    positions = rows.of_kind("replicate")
    if positions.size < 2:
        return None
    samples = Groups.of(routine_samples(rows.observations.where(positions)))
    values, runs = rows.values[positions], rows.codes("run")[positions]
    deviations = values - values[samples.last][samples.codes]
    squares = np.bincount(samples.codes, (deviations - samples.means(deviations)[samples.codes]) ** 2)
    df = (samples.counts - 1).astype(np.float64)
    across = np.bincount(samples.codes, runs != runs[samples.last][samples.codes]) > 0
    between_runs = bool(2 * df[across].sum() > df.sum())
    used = np.flatnonzero(across if between_runs else df > 0)
    if not used.size:
        return None
    means = samples.means(values)
    used = used[np.argsort(np.abs(means[used]), kind="stable")]
    return Routine(means[used], squares[used] / df[used], df[used], between_runs)


def along(shape: Shape, sizes: Floats) -> Floats:
    return np.array([shape.at(size) for size in sizes.tolist()])
