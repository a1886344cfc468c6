"""Limits of detection and quantitation from blanks and low spikes."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from app.errors import InvalidInput
from app.i18n import msg
from app.schema import Notice, Record
from app.stats._arrays import Floats, as_values, mean_and_sd
from app.stats._distributions import upper_quantile
from app.stats.result import Result

Rule = Literal["eurachem", "epa", "hj168"]
Basis = Literal["blanks", "spikes"]
Estimate = Literal["three_s", "t_s", "mean_plus_t_s", "highest_blank", "percentile"]

_CLAUSES: dict[Rule, str] = {
    "eurachem": "Eurachem, The Fitness for Purpose of Analytical Methods (2014), 6.2",
    "epa": "40 CFR 136, Appendix B, revision 2",
    "hj168": "HJ 168-2020, A.1.1, A.2",
}
_FEWEST: dict[Rule, int] = {"eurachem": 6, "epa": 7, "hj168": 7}
_QUANTITATION: dict[Rule, float] = {"eurachem": 10 / 3, "epa": 3.18, "hj168": 4}
"""The quantitation limit as a multiple of the detection limit."""
_SPIKE_RATIOS: dict[Rule, tuple[int, int]] = {"eurachem": (0, 10), "epa": (1, 10), "hj168": (3, 5)}
_NAMES: dict[Basis, str] = {"blanks": msg("blanks"), "spikes": msg("low spikes")}
_MANY_BLANKS = 100


@dataclass(frozen=True, kw_only=True)
class LowSeries(Record):
    """The blanks or the low spikes, and the limit that they give alone."""

    n: int
    not_detected: int
    """How many of them gave no number."""
    mean: float | None = None
    """Of those that gave a number, like `s`."""
    s: float | None = None
    t: float | None = None
    """One-sided, at 99 %."""
    limit: float | None = None
    """Null where the rule takes none from these results."""
    estimate: Estimate | None = None
    """How `limit` was found."""


@dataclass(frozen=True, kw_only=True)
class DetectionLimit(Result):
    rule: Rule
    detection_limit: float
    quantitation_limit: float
    basis: Basis
    """The results that set the limits."""
    blanks: LowSeries | None
    spikes: LowSeries | None
    spike_ratio: float | None
    """The spiked level, or else the spikes' mean, over the detection limit."""
    supports_reporting_limit: bool | None
    """Whether the reporting limit is at least the quantitation limit."""
    previous_limit_stands: bool | None
    """Under `epa`, whether the annual verification lets `previous_limit` stay."""


def detection_limit(
    blanks: Sequence[float | None] = (),
    spikes: Sequence[float | None] = (),
    *,
    rule: Rule = "eurachem",
    spike_level: float | None = None,
    replicates: int = 1,
    blank_replicates: int | None = None,
    k_quantitation: float | None = None,
    percentile: bool = False,
    previous_limit: float | None = None,
    reporting_limit: float | None = None,
) -> DetectionLimit:
    """Return the limits of detection and quantitation, with a warning for each of the rule's conditions not met.

    Parameters
    ----------
    blanks
        Results on method blanks. None is a blank that gave no number, such as "not detected".
    spikes
        Results on one sample or spike near the limit, with None likewise.
    rule
        `eurachem`, `epa` or `hj168`.
    spike_level
        The amount spiked. By default the spikes' mean stands for it.
    replicates
        Under `eurachem`, the number of results averaged in a reported value.
    blank_replicates
        Under `eurachem`, the number of blanks whose mean is subtracted from a reported value.
    k_quantitation
        Under `eurachem`, the quantitation limit in standard deviations. By default 10.
    percentile
        Under `epa`, take the 99th percentile of 100 or more blanks even if all are numbers.
    previous_limit
        The limit in force (`epa`), or that estimated beforehand (`hj168`).
    reporting_limit
        The laboratory's, to be held against both limits.

    Notes
    -----
    With t one-sided at 99 % on n − 1 degrees of freedom:

    - `eurachem`: 3·s·√(1/replicates + 1/blank_replicates), from the blanks if all are numbers, else from the spikes.
    - `epa`: the larger of t·s of the spikes and the blanks' limit. That is max(mean, 0) + t·s if all blanks are
      numbers, and does not apply if none is. Otherwise it is the highest blank, or from 100 blanks on the one of
      rank 0.99·n. The quantitation limit is the minimum level, 3.18 times the detection limit.
    - `hj168`: t·s, from the blanks if all are above zero, else from the spikes. The quantitation limit is 4 times it.

    Under `hj168` each blank must lie within half of `previous_limit`, or else of the limit found, of the blanks' mean.
    Under `epa` `previous_limit` stands if the new limit is 0.5 to 2 times it and under 3 % of the blanks exceed it.
    Two warnings are Topdown's own: over 5 % of the blanks exceed the limit, or the unused series gives over twice it.

    References
    ----------
    Eurachem, The Fitness for Purpose of Analytical Methods (2014), 6.2; 40 CFR 136, Appendix B, revision 2;
    HJ 168-2020, A.1.1 and A.2.

    Examples
    --------
    >>> result = detection_limit([-1, 0, 1])
    >>> result.detection_limit, result.quantitation_limit
    (3.0, 10.0)
    """
    _refuse_others_options(
        rule,
        replicates=(replicates != 1, "eurachem"),
        blank_replicates=(blank_replicates is not None, "eurachem"),
        k_quantitation=(k_quantitation is not None, "eurachem"),
        percentile=(percentile, "epa"),
        previous_limit=(previous_limit is not None, "epa", "hj168"),
    )
    if replicates < 1 or (blank_replicates is not None and blank_replicates < 1):
        raise InvalidInput("out_of_range", msg("A mean takes at least one result."), column="replicates")
    blank_values, spike_values = _numbers(blanks, "blanks"), _numbers(spikes, "spikes")
    averaging = math.sqrt(1 / replicates + (1 / blank_replicates if blank_replicates else 0))
    series: dict[Basis, LowSeries] = {}
    if len(blanks):
        series["blanks"] = _of_blanks(blank_values, len(blanks), rule, averaging, percentile=percentile)
    if len(spikes):
        series["spikes"] = _by_spread(_described(spike_values, len(spikes)), rule, averaging)
    limits = {name: each.limit for name, each in series.items() if each.limit}
    basis = _basis(rule, limits, blank_values)
    limit = limits[basis]
    quantitation = limit * k_quantitation / 3 if k_quantitation else limit * _QUANTITATION[rule]
    level = spike_level or series["spikes"].mean if "spikes" in series else None
    ratio = None if level is None else level / limit
    stands = None
    if rule == "epa" and previous_limit:
        above = int((blank_values > previous_limit).sum())
        stands = 0.5 <= limit / previous_limit <= 2 and (not above or above < 0.03 * len(blanks))
    used = list(series) if rule == "epa" else [basis]
    warnings = [
        *(notice for name in used for notice in _on_series(rule, name, series[name])),
        *(_on_spikes(rule, spike_values, len(spikes), ratio) if "spikes" in used else ()),
        *_on_basis(rule, basis, series, limit),
        *(_on_blanks(rule, series["blanks"], blank_values, limit, previous_limit) if "blanks" in series else ()),
        *([_NEW_LIMIT] if stands is False else []),
        *_on_reporting_limit(reporting_limit, limit, quantitation),
    ]
    return DetectionLimit(
        rule=rule,
        detection_limit=limit,
        quantitation_limit=quantitation,
        basis=basis,
        blanks=series.get("blanks"),
        spikes=series.get("spikes"),
        spike_ratio=ratio,
        supports_reporting_limit=None if reporting_limit is None else reporting_limit >= quantitation,
        previous_limit_stands=stands,
        clause=_CLAUSES[rule],
        warnings=tuple(warnings),
    )


def _refuse_others_options(rule: Rule, **options: tuple[bool, *tuple[Rule, ...]]) -> None:
    for name, (given, *rules) in options.items():
        if given and rule not in rules:
            message = msg("The rule {rule} does not take {name}.", rule=rule, name=name)
            raise InvalidInput("conflicting_options", message, column=name)


def _numbers(results: Sequence[float | None], name: str) -> Floats:
    return as_values([each for each in results if each is not None], name, at_least=0)


def _described(values: Floats, n: int) -> LowSeries:
    mean, s = mean_and_sd(values) if values.size > 1 else (float(values[0]) if values.size else None, None)
    return LowSeries(n=n, not_detected=n - values.size, mean=mean, s=s)


def _by_spread(series: LowSeries, rule: Rule, averaging: float) -> LowSeries:
    """Return the series with the limit that its standard deviation gives, if it has one above 0."""
    if not series.s:
        return series
    if rule == "eurachem":
        return replace(series, limit=3 * series.s * averaging, estimate="three_s")
    t = upper_quantile(0.01, series.n - series.not_detected - 1)
    return replace(series, t=t, limit=t * series.s, estimate="t_s")


def _of_blanks(values: Floats, n: int, rule: Rule, averaging: float, *, percentile: bool) -> LowSeries:
    series = _described(values, n)
    if percentile and n < _MANY_BLANKS:
        message = msg("{name} needs at least {needed} results, but has {n}.", name="percentile", needed=100, n=n)
        raise InvalidInput("too_few_values", message, column="percentile")
    if rule != "epa":  # the numbers among censored blanks are the upper tail, whose spread is not the blanks'
        return series if series.not_detected else _by_spread(series, rule, averaging)
    if series.mean is None:
        return series
    if n >= _MANY_BLANKS and (percentile or series.not_detected):
        place = (99 * n + 50) // 100 - series.not_detected - 1  # blanks without a number rank lowest
        limit = max(float(np.sort(values)[place]), 0.0) if place >= 0 else None
        return replace(series, limit=limit, estimate="percentile")
    if series.not_detected:
        return replace(series, limit=max(float(values.max()), 0.0), estimate="highest_blank")
    if series.s is None:
        return series
    t = upper_quantile(0.01, n - 1)
    return replace(series, t=t, limit=max(series.mean, 0.0) + t * series.s, estimate="mean_plus_t_s")


def _basis(rule: Rule, limits: dict[Basis, float], blanks: Floats) -> Basis:
    if not limits:
        message = msg(
            "These results give no limit. That takes at least two blanks that are all numbers and differ, or two such "
            "low spikes."
        )
        raise InvalidInput("too_few_values", message, column="spikes")
    if rule == "epa" or len(limits) == 1:
        return max(limits, key=limits.__getitem__)
    return "blanks" if rule == "eurachem" or (blanks > 0).all() else "spikes"


def _on_series(rule: Rule, name: Basis, series: LowSeries) -> Iterator[Notice]:
    count = series.n if name == "blanks" else series.n - series.not_detected
    if count < _FEWEST[rule]:
        message = msg(
            "The rule needs at least {needed} {series}, and there are {n}.",
            needed=_FEWEST[rule],
            series=_NAMES[name],
            n=count,
        )
        yield Notice(f"few_{name}", message)
    if series.s == 0 and not series.not_detected:
        message = msg("The {series} are all equal, so their rounding hides their spread.", series=_NAMES[name])
        yield Notice("zero_spread", message)


def _on_spikes(rule: Rule, values: Floats, n: int, ratio: float | None) -> Iterator[Notice]:
    failed = n - values.size + (int((values <= 0).sum()) if rule == "epa" else 0)
    if failed:
        message = msg(
            "{count} of {n} low spikes gave no result above zero. Repeat them at a higher level.", count=failed, n=n
        )
        yield Notice("spikes_not_detected", message)
    low, high = _SPIKE_RATIOS[rule]
    if ratio is not None and (ratio > high or (low and ratio < low)):
        message = msg(
            "The low spikes are at {ratio:.3g} times the detection limit, outside {low} to {high} times. Repeat them "
            "at another level.",
            ratio=ratio,
            low=low,
            high=high,
        )
        yield Notice("spike_level", message)


def _on_basis(rule: Rule, basis: Basis, series: dict[Basis, LowSeries], limit: float) -> Iterator[Notice]:
    other: Basis = "spikes" if basis == "blanks" else "blanks"
    if rule == "epa" and other not in series:
        message = msg("The rule needs both blanks and low spikes. This limit lacks the {series}.", series=_NAMES[other])
        yield Notice(f"no_{other}", message)
    elif other in series and (higher := series[other].limit or 0.0) > 2 * limit:
        message = msg(
            "The {series} give {limit:.3g}, more than twice this limit. Use them if they are more like real samples.",
            series=_NAMES[other],
            limit=higher,
        )
        yield Notice("series_differ", message)


def _on_blanks(rule: Rule, series: LowSeries, values: Floats, limit: float, previous: float | None) -> Iterator[Notice]:
    if rule == "epa" or series.mean is None:
        return
    if rule == "hj168" and series.limit == limit:
        reach = (previous or limit) / 2
        if outside := int((np.abs(values - series.mean) > reach).sum()):
            message = msg(
                "{count} of {n} blanks lie further than {reach:.3g}, half the estimated limit, from their mean.",
                count=outside,
                n=series.n,
                reach=reach,
            )
            yield Notice("blanks_scatter", message)
    if (above := int((values > limit).sum())) > 0.05 * series.n:
        message = msg(
            "{count} of {n} blanks lie above the detection limit. It holds only for results corrected for the blank.",
            count=above,
            n=series.n,
        )
        yield Notice("high_blanks", message)


_NEW_LIMIT = Notice(
    "limit_changed",
    msg(
        "Adopt the new limit. The previous one may stay only if the new one is 0.5 to 2 times it, and under 3 % of "
        "the blanks lie above it."
    ),
)


def _on_reporting_limit(reporting: float | None, limit: float, quantitation: float) -> Iterator[Notice]:
    if reporting is None or reporting >= quantitation:
        return
    if reporting < limit:
        message = msg(
            "The reporting limit, {reporting:g}, is below the detection limit, {limit:.3g}. A blank could be reported "
            "as a result.",
            reporting=reporting,
            limit=limit,
        )
        yield Notice("reporting_below_detection", message)
    else:
        message = msg(
            "The reporting limit, {reporting:g}, is below the quantitation limit, {limit:.3g}. Results between the two "
            "are only estimates.",
            reporting=reporting,
            limit=quantitation,
        )
        yield Notice("reporting_below_quantitation", message)
