"""Uncertainty from sampling, by the duplicate method of the Eurachem/CITAC guide."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from app.errors import InvalidInput
from app.i18n import msg
from app.schema import Notice, Record
from app.stats._arrays import Codes, Floats, GroupSums, as_values, differences, percent_of
from app.stats._distributions import satterthwaite
from app.stats._huber import CLIP, clipped_scale, location_and_scale
from app.stats._notices import ZERO_MEAN, ZERO_SPREAD
from app.stats._spreads import MeanSquares, replicated
from app.stats.result import Result

_BETA = 0.7785
"""To four digits, as in the program behind the guide's examples."""
_ADVISED_TARGETS = 8
_LARGE_PCT = 20


@dataclass(frozen=True, kw_only=True)
class LogScale(Record):
    """The same analysis on natural logarithms."""

    geometric_mean: float
    s_target: float
    s_sampling: float
    s_analysis: float
    s_measurement: float


@dataclass(frozen=True, kw_only=True)
class Sampling(Result):
    targets: int
    n: int
    robust: bool
    mean: float
    s_target: float
    """Between targets: real differences, and no part of the uncertainty."""
    s_sampling: float
    s_analysis: float
    s_measurement: float
    """Of one analysis of one sample."""
    df_measurement: float | None
    """Satterthwaite's; null for the robust analysis."""
    target_share_pct: float | None
    """Of the total variance."""
    sampling_share_pct: float | None
    analysis_share_pct: float | None
    k: float
    expanded: float
    expanded_pct: float | None
    expanded_sampling_pct: float | None
    expanded_analysis_pct: float | None
    uncertainty_factor: float | None
    """The true value lies between result/factor and result × factor. Null unless all results are above 0."""
    log: LogScale | None


@dataclass(frozen=True)
class _Variances:
    """The mean and the variances of the duplicate method, as estimated and so possibly negative."""

    mean: float
    target: float
    sampling: float
    analysis: float
    df: float | None = None

    @property
    def sds(self) -> dict[str, float]:
        target, sampling = math.sqrt(max(self.target, 0)), math.sqrt(max(self.sampling, 0))
        return {
            "s_target": target,
            "s_sampling": sampling,
            "s_analysis": math.sqrt(self.analysis),
            "s_measurement": math.sqrt(sampling**2 + self.analysis),
        }


def sampling(
    targets: Iterable[Iterable[ArrayLike]],
    *,
    robust: bool = False,
    k: float = 2.0,
    scale: Literal["ratio", "interval"] = "ratio",
) -> Sampling:
    """Return the uncertainty from sampling and from analysis, by the duplicate method.

    Parameters
    ----------
    targets
        For each sampling target, the analyses of each of its samples.
    robust
        Whether to use the robust analysis, which takes two samples of two analyses each and tolerates about a tenth of
        outliers. The classical one takes any numbers, and assumes normal errors that are alike for all targets.
    k
        The coverage factor.
    scale
        `interval` leaves out the relative figures and the uncertainty factor.

    Notes
    -----
    A nested analysis of variance gives s_measurement² = s_sampling² + s_analysis². The robust one uses Huber's scale of
    the differences between analyses (v_a) and between samples (v_s), each over √2, and of the targets' means (τ²), with
    s_sampling² = v_s − v_a/2 and s_target² = τ²·n/(n − 1) − v_s/2. The uncertainty factor is exp(k·s_measurement) of
    the logarithms. Bias of the sampling or the analysis is not included.

    For two samples of two analyses, the classical variances are MS_analysis, (MS_sample − MS_analysis)/2 and
    (MS_target − MS_sample)/4. Huber's scales clip at 1.5 s, with the divisor n and β = 0.7785.

    References
    ----------
    Eurachem/CITAC, Measurement uncertainty arising from sampling (2019), 9.4 and 9.5.

    Examples
    --------
    >>> sampling([[[9, 11], [13, 15]], [[19, 21], [23, 25]]]).s_measurement
    3.0
    """
    values, sample, target = _design(targets, robust)
    estimate = _robust if robust else _classical
    found = estimate(values, sample, target)
    sds, log = found.sds, None
    if scale == "ratio" and values.min() > 0:
        logs = estimate(np.log(values), sample, target)
        log = LogScale(geometric_mean=math.exp(logs.mean), **logs.sds)
    total = sds["s_target"] ** 2 + sds["s_measurement"] ** 2

    def relative(name: str) -> float | None:
        return percent_of(k * sds[name], found.mean, scale=math.sqrt(total)) if scale == "ratio" else None

    expanded_pct = relative("s_measurement")
    warnings = list(_doubts(found, int(target[-1]) + 1))
    if expanded_pct is None and scale == "ratio":
        warnings.append(ZERO_MEAN)
    elif log and expanded_pct and expanded_pct / k > _LARGE_PCT:
        message = msg("The standard uncertainty is above 20 %, where errors are skewed. Use the uncertainty factor.")
        warnings.append(Notice("large_uncertainty", message))
    return Sampling(
        targets=int(target[-1]) + 1,
        n=values.size,
        robust=robust,
        mean=found.mean,
        **sds,
        df_measurement=found.df,
        target_share_pct=percent_of(sds["s_target"] ** 2, total),
        sampling_share_pct=percent_of(sds["s_sampling"] ** 2, total),
        analysis_share_pct=percent_of(found.analysis, total),
        k=k,
        expanded=k * sds["s_measurement"],
        expanded_pct=expanded_pct,
        expanded_sampling_pct=relative("s_sampling"),
        expanded_analysis_pct=relative("s_analysis"),
        uncertainty_factor=math.exp(k * log.s_measurement) if log else None,
        log=log,
        clause="Eurachem/CITAC, Measurement uncertainty arising from sampling (2019), 9.4, 9.5",
        warnings=tuple(warnings),
    )


def _design(targets: Iterable[Iterable[ArrayLike]], balanced: bool) -> tuple[Floats, Codes, Codes]:
    """All results, each result's sample, and each sample's target."""
    nested = [
        [as_values(results, f"targets.{i}.{j}") for j, results in enumerate(samples)]
        for i, samples in enumerate(targets)
    ]
    samples = [results for target in nested for results in target]
    per_target, per_sample = np.array([len(target) for target in nested]), np.array([len(s) for s in samples])
    if len(nested) < 2 or per_target.min() < 1 or per_target.max() < 2:
        message = msg("The duplicate method needs at least 2 targets, none of them empty and some sampled twice.")
        raise InvalidInput("too_few_groups", message, column="targets")
    replicated(per_sample.astype(np.float64))
    if balanced and {*per_target.tolist(), *per_sample.tolist()} != {2}:
        message = msg("The robust analysis needs exactly 2 samples of each target and 2 analyses of each sample.")
        raise InvalidInput("unbalanced_design", message, column="targets")
    return (
        np.concatenate(samples),
        np.arange(len(samples)).repeat(per_sample),
        np.arange(len(nested)).repeat(per_target),
    )


def _classical(values: Floats, sample: Codes, target: Codes) -> _Variances:
    samples, targets = GroupSums.by_code(values, sample), GroupSums.by_code(values, target[sample])
    low, high = MeanSquares.of(samples, target), MeanSquares.of(targets, np.zeros(targets.counts.size, dtype=np.intp))
    between_samples = (low.between - low.within) / low.n0
    squares = np.bincount(target, samples.counts**2)
    sampling_in_targets = float((squares / targets.counts).sum() - squares.sum() / values.size) / high.df_between
    terms = [(low.between / low.n0, low.df_between), (low.within * (1 - 1 / low.n0), low.df_within)]
    return _Variances(
        mean=targets.origin + float(np.average(targets.shifts, weights=targets.counts)),
        target=(high.between - low.within - sampling_in_targets * between_samples) / high.n0,
        sampling=between_samples,
        analysis=low.within,
        df=satterthwaite(terms) if between_samples > 0 else low.df_within,
    )


def _robust(values: Floats, sample: Codes, target: Codes) -> _Variances:
    def variance(first: Floats, second: Floats) -> float:
        return clipped_scale(np.abs(differences(first, second)) / math.sqrt(2), CLIP, _BETA) ** 2

    # Each level from its own differences, so that equal results and equal means give exactly 0.
    within = GroupSums.by_code(differences(values, values[::4].repeat(4)), sample).means
    of_analyses, of_samples = variance(values[::2], values[1::2]), variance(within[::2], within[1::2])
    targets = GroupSums.by_code(values, target[sample])
    n = targets.counts.size
    shift, tau = location_and_scale(targets.shifts, n, _BETA)
    return _Variances(
        targets.origin + shift, tau**2 * n / (n - 1) - of_samples / 2, of_samples - of_analyses / 2, of_analyses
    )


def _doubts(found: _Variances, targets: int) -> Iterator[Notice]:
    if targets < _ADVISED_TARGETS:
        message = msg("Only {n} targets were sampled. The guide asks for {m}.", n=targets, m=_ADVISED_TARGETS)
        yield Notice("few_targets", message)
    if not found.analysis:
        yield ZERO_SPREAD
    for name, variance in ("s_sampling", found.sampling), ("s_target", found.target):
        if variance < 0:
            message = msg("The variance behind {name} comes out negative, so it is set to 0.", name=name)
            yield Notice("negative_variance", message)
