"""The precision that stored results show, material by material."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from app.schema import Record
from app.stats._arrays import Codes, Floats, GroupSums
from app.stats._distributions import satterthwaite
from app.stats._spreads import MeanSquares
from app.stats.observations import Observations


@dataclass(frozen=True, kw_only=True)
class MaterialPrecision(Record):
    material: str | None
    level: float
    n: int
    runs: int
    s: float
    """Of a mean of `replicates` results in one run."""
    s_pct: float | None
    """The same with each lot relative to its own mean; None if a lot's mean is zero."""
    df: float
    between_runs: bool
    """False if no lot was measured in two runs, so that s is only a repeatability."""
    within_runs: bool
    """False if no run has replicates, so that s is that of one result whatever `replicates` is."""


def material_precision(observations: Observations, *, replicates: int = 1) -> list[MaterialPrecision]:
    """s² = s_run² + s_r²/replicates for each material, from a one-way analysis by run, pooled within its lots.

    With one result a run this is the plain standard deviation. A negative s_run² counts as 0. Materials with no
    two results of one lot are left out.

    >>> rows = Observations.of([9, 10, 11, 19, 20, 21], lot=list("AAABBB"))
    >>> material_precision(rows)[0].s
    1.0
    """
    found = []
    for part in observations.split("kind", "material"):
        lots, runs = part.codes("lot"), part.codes("lot", "run")
        if len(part) == lots.max() + 1:
            continue
        strata = np.empty(runs.max() + 1, dtype=np.intp)
        strata[runs] = lots
        table = MeanSquares.of(GroupSums.by_code(part.values, runs), strata)
        s, df = _combined(table, replicates)
        means = np.abs(np.bincount(lots, part.values) / np.bincount(lots))
        s_pct = None
        if means.min() > 1e-12 * np.abs(part.values).max():
            percents = GroupSums.by_code(100 * part.values / means[lots], runs)
            s_pct = _combined(MeanSquares.of(percents, strata), replicates)[0]
        found.append(
            MaterialPrecision(
                material=part.labels("material")[0],
                level=float(part.values.mean()),
                n=len(part),
                runs=strata.size,
                s=s,
                s_pct=s_pct,
                df=df,
                between_runs=table.df_between > 0,
                within_runs=table.df_within > 0,
            )
        )
    return found


def routine_samples(observations: Observations) -> Codes:
    """Number the routine samples from 0, so that results with one number are replicates of each other.

    A material's results in one run are a sample, since laboratories reuse sample names. If none of its runs has
    two results, its replicates were spread over runs and belong together. Results that name no material are a
    sample if they share their run or, without a run label, their time.

    >>> rows = Observations.of([1, 2, 3, 4, 5, 6], material=list("aaaabb"), run=list("112212"))
    >>> routine_samples(rows).tolist()
    [0, 0, 1, 1, 2, 2]
    """
    if not len(observations):
        return np.zeros(0, dtype=np.intp)
    materials, samples = observations.codes("material", "lot"), observations.codes("material", "lot", "run")
    named = pd.notna(observations.labels("material"))
    has_replicates = np.bincount(materials, np.bincount(samples)[samples] > 1) > 0
    keys = np.where(named & ~has_replicates[materials], -1 - materials, samples)
    times = pd.factorize(observations.numbers("time"))[0] + 1
    keys = keys * (len(observations) + 1) + times * (~named & pd.isna(observations.labels("run")))
    return np.asarray(pd.factorize(keys)[0], dtype=np.intp)


def routine_spreads(observations: Observations) -> tuple[Floats, Floats, Floats]:
    """The mean, variance and degrees of freedom of each routine sample that has replicates."""
    if not len(observations):
        return np.zeros(0), np.zeros(0), np.zeros(0)
    samples = routine_samples(observations)
    sums = GroupSums.by_code(observations.values, samples)
    used = sums.counts > 1
    df = sums.counts[used] - 1
    return np.bincount(samples, observations.values)[used] / sums.counts[used], sums.squares[used] / df, df


def _combined(table: MeanSquares, replicates: int) -> tuple[float, float]:
    if not table.df_within:
        return math.sqrt(table.between), table.df_between
    if not table.df_between:
        return math.sqrt(table.within / replicates), table.df_within
    # Where s_run² is set to 0, MS_between is replaced by MS_within; the runs still limit what is known.
    between = max(table.between, table.within) / table.n0
    within = table.within * (1 / replicates - 1 / table.n0)
    df = satterthwaite([(between, table.df_between), (within, table.df_within)]) or table.df_between
    return math.sqrt(between + within), max(df, 1.0)
