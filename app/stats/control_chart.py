"""Shewhart, EWMA and CUSUM control charts."""

from collections.abc import Iterable, Sequence
from typing import Literal

import numpy as np

from app.errors import InvalidInput
from app.i18n import Message, msg
from app.schema import Notice
from app.stats._arrays import Codes, Floats
from app.stats._chart_levels import Level, fit_level
from app.stats._chart_series import (
    BETWEEN_POINTS,
    NO_SUBGROUPS,
    ChartSeries,
    Estimator,
    PerPoint,
    Subgroups,
    Values,
    for_sizes,
    label_codes,
    per_point,
)
from app.stats._chart_tracks import Track, cusum_track, ewma_track, moving_range_track, range_track, sd_track
from app.stats.chart_records import Chart, ChartLevel, ChartPoint, ControlChart, SpreadChart
from app.stats.constants import d2
from app.stats.control_rules import Signal, expand_rules, find_signals

MAX_LEVELS = 200

_WITHIN: dict[Chart, Estimator] = {"xbar_r": "range", "xbar_s": "mean_sd", "range": "range"}
_SPREAD: dict[Chart, Literal["moving_range", "range", "s"]] = {
    "individuals": "moving_range",
    "xbar_r": "range",
    "xbar_s": "s",
}
_CLAUSES: dict[Chart, str] = {"range": "Nordtest TR 569", "ewma": "ISO 7870-6", "cusum": "ISO 7870-4"}
_RANGE_RULES = ("1_2s", "1_3s", "2_2s", "2of3_2s")


def control_chart(
    values: Values | None = None,
    *,
    groups: Subgroups | None = None,
    chart: Chart = "individuals",
    baseline: int | None = None,
    center: PerPoint | None = None,
    sd: PerPoint | None = None,
    sigma: Estimator | None = None,
    rules: str | Iterable[str] | None = None,
    levels: Sequence[str] | None = None,
    runs: Sequence[str | int] | None = None,
    weight: float = 0.2,
    width: float = 3.0,
    slack: float = 0.5,
    threshold: float = 5.0,
) -> ControlChart:
    """Return a Shewhart, EWMA or CUSUM control chart: its limits, its points and their signals.

    Parameters
    ----------
    values, groups
        Either one result or one subgroup for each point, oldest first. None is a gap, which keeps its number and is
        otherwise skipped.
    chart
        `individuals`, `xbar_r`, `xbar_s`, `range`, `ewma` or `cusum`.
    baseline
        The number of first points from which the centre and σ are estimated; all by default.
    center, sd
        A given centre line and σ of one result, for all points or for each. What is not given is estimated.
    sigma
        The estimator of σ: `sd` or `moving_range` between points; `range`, `mean_sd` or `pooled` within subgroups. By
        default it suits the chart.
    rules
        Names of rules or rule sets, as for `expand_rules`. The default is `westgard`; a range chart has only rules at
        2 s and 3 s, and EWMA and CUSUM charts signal at their limits only.
    levels
        Each point's control material. Each material has its own baseline and limits.
    runs
        Each point's run, which says what was measured together (see `find_signals`).
    weight, width
        The EWMA's weight of the newest point, and the distance of its exact limits in standard errors.
    slack, threshold
        The tabular CUSUM's allowance and decision limit, in standard errors.

    Notes
    -----
    Shewhart limits lie at centre ± 3σ/√n, and an estimated centre is the mean of the baseline's results. Points are
    assumed independent and near normal. A range chart's limits are (d₂ ± 3d₃)σ, and at least 0. By default σ is the
    mean moving range over d₂ for single results (their SD if runs hold replicates), the mean of R/d₂ for subgroups,
    and the mean of s/c₄ for `xbar_s`.

    The EWMA is eᵢ = λxᵢ + (1 − λ)eᵢ₋₁, with limits at centre ± Lσ√(λ(1 − (1 − λ)²ⁱ)/(2 − λ)); λ is `weight` and L is
    `width`. The CUSUM is C⁺ᵢ = max(0, C⁺ᵢ₋₁ + zᵢ − `slack`), with C⁻ likewise for −z, and signals above `threshold`.

    References
    ----------
    ISO 7870-2; ISO 7870-4 (CUSUM); ISO 7870-6 (EWMA); Nordtest TR 569 (range chart).

    Examples
    --------
    >>> chart = control_chart([0.7, None, 1.0, 1.01], center=0.7, sd=0.1, rules="1_3s")
    >>> [signal.point for signal in chart.signals]
    [4]
    """
    warnings: list[Notice] = []
    series = ChartSeries.of(values, groups, None if chart == "range" else center)
    run = None if runs is None else label_codes(runs, series.length, "runs")[series.positions]
    level = np.zeros(series.length, np.intp) if levels is None else label_codes(levels, series.length, "levels")
    if level.max() >= MAX_LEVELS:
        raise InvalidInput(
            "too_many_levels", msg("A chart may hold at most {n} levels.", n=MAX_LEVELS), column="levels"
        )
    given = _given_sd(series, chart, center, sd, warnings)
    centred = center is not None or chart == "range"
    _check(series, chart, baseline, centred and given is not None, given is not None and sigma is not None)
    if not (0 < weight <= 1 and width > 0 and slack >= 0 and threshold > 0):
        message = msg("weight must be above 0 and at most 1, width and threshold above 0, and slack not negative.")
        raise InvalidInput("bad_option", message)
    if chart == "range" and sigma in BETWEEN_POINTS:
        message = msg("A range chart takes σ from within the subgroups: range, mean_sd or pooled.")
        raise InvalidInput("contradictory_options", message, column="sigma")
    repeats = run is not None and np.unique(run * MAX_LEVELS + level[series.positions]).size < run.size
    estimator = sigma or _default_estimator(series, chart, repeats)

    fits = []
    for code in np.unique(level[series.positions]):
        rows = np.flatnonzero(level[series.positions] == code)
        end = np.flatnonzero(level == code)[:baseline][-1]
        fits.append(
            fit_level(
                series.take(rows),
                baseline=int((series.positions[rows] <= end).sum()),
                centred=centred,
                sd=None if given is None else given[rows],
                estimator=estimator,
                within=_WITHIN.get(chart),
            )
        )
    warnings += [w for fit in fits for w in fit.warnings if chart != "range" or w.code != "between_run_variation"]

    if chart in ("ewma", "cusum"):
        if rules is not None:
            warnings.append(Notice("rules_ignored", msg("EWMA and CUSUM charts signal at their limits only.")))
        tracks = [
            ewma_track(fit.means, weight, width) if chart == "ewma" else cusum_track(fit.means, slack, threshold)
            for fit in fits
        ]
        names: tuple[str, ...] = (chart,)
        signals = _outside(tracks, chart, msg("The accumulated deviation from the centre line is past its limit."))
    else:
        tracks = [_spread_track(fit, chart) if chart == "range" else fit.means for fit in fits]
        names = _rule_names(rules, chart, run, warnings)
        signals = _apply(names, tracks, level, runs)

    spread = _spread_chart(fits, chart, series.length)
    alone = len(fits) == 1
    warned = alone and chart not in ("ewma", "cusum")
    centers = [(track if chart == "range" else fit.means).center[-1] for fit, track in zip(fits, tracks, strict=True)]
    summaries = tuple(
        ChartLevel(
            name=None if levels is None else levels[fit.means.series.positions[0]],
            n=fit.sigma.size,
            center=float(middle),
            sigma=float(fit.sigma[-1]),
            baseline=fit.baseline,
        )
        for fit, middle in zip(fits, centers, strict=True)
    )
    return ControlChart(
        chart=chart,
        center=summaries[0].center if alone else None,
        sigma=summaries[0].sigma if alone else None,
        sigma_from=estimator if given is None else "given",
        lower=float(tracks[0].limit(-tracks[0].width)[-1]) if alone else None,
        upper=float(tracks[0].limit(tracks[0].width)[-1]) if alone else None,
        lower_warning=float(tracks[0].limit(-2)[-1]) if warned else None,
        upper_warning=float(tracks[0].limit(2)[-1]) if warned else None,
        rules=names,
        in_control=all(signal.severity != "reject" for signal in (*signals, *(spread.signals if spread else ()))),
        signals=signals,
        levels=summaries,
        points=_points(tracks, series.length),
        spread=spread,
        clause=_CLAUSES.get(chart, "ISO 7870-2"),
        warnings=tuple(dict.fromkeys(warnings)),
    )


def _given_sd(
    series: ChartSeries, chart: Chart, center: PerPoint | None, sd: PerPoint | None, warnings: list[Notice]
) -> Floats | None:
    if sd is not None:
        given = per_point(sd, series.length, "sd")[series.positions]
        if chart == "range" and center is not None:
            warnings.append(Notice("center_ignored", msg("The centre line of a range chart follows from sd.")))
    elif chart == "range" and center is not None:
        given = per_point(center, series.length, "center")[series.positions]
        given = given / for_sizes(d2, np.maximum(series.counts, 2))
    else:
        return None
    if (given <= 0).any():
        raise InvalidInput("zero_spread", msg("sd, or the centre of a range chart, must be above 0."), column="sd")
    return given


def _check(series: ChartSeries, chart: Chart, baseline: int | None, all_given: bool, sigma_twice: bool) -> None:
    if baseline is not None and not 1 <= baseline <= series.length:
        message = msg("baseline must be from 1 to the number of points, {n}.", n=series.length)
        raise InvalidInput("bad_baseline", message, column="baseline")
    if (baseline is not None and all_given) or sigma_twice:
        message = msg("What is given cannot be estimated too. Leave out baseline and sigma, or the given limits.")
        raise InvalidInput("contradictory_options", message)
    if chart == "individuals" and series.counts.max() > 1:
        message = msg("The individuals chart takes one result for each point. For subgroups use xbar_r or xbar_s.")
        raise InvalidInput("contradictory_options", message, column="groups")


def _default_estimator(series: ChartSeries, chart: Chart, repeats: bool) -> Estimator:
    """The estimator of σ to use where none is given.

    Moving ranges between replicates would miss the variation between runs.
    """
    if chart in _WITHIN or series.counts.max() > 1:
        return _WITHIN.get(chart, "range")
    return "sd" if repeats else "moving_range"


def _rule_names(
    rules: str | Iterable[str] | None, chart: Chart, run: Codes | None, warnings: list[Notice]
) -> tuple[str, ...]:
    if rules is None:
        asked = ["1_2s", "1_3s", "2of3_2s"] if chart == "range" else ["westgard"]
    else:
        asked = [rules] if isinstance(rules, str) else list(rules)
    names = expand_rules(asked)
    if chart == "range":
        if not set(names) <= set(_RANGE_RULES):
            message = msg("Ranges are skewed, so only the rules at 2 s and 3 s apply to a range chart.")
            warnings.append(Notice("rules_ignored", message))
        return tuple(name for name in names if name in _RANGE_RULES)
    if "R_4s" in asked and run is None:
        message = msg("R_4s compares results of one run. Give runs, or it cannot fire.")
        warnings.append(Notice("rules_ignored", message))
    return names


def _apply(
    names: tuple[str, ...], tracks: list[Track], level: Codes, runs: Sequence[str | int] | None
) -> tuple[Signal, ...]:
    positions = np.concatenate([track.series.positions for track in tracks])
    order = np.argsort(positions)
    positions = positions[order]
    signals = find_signals(
        np.concatenate([track.z for track in tracks])[order],
        rules=names,
        runs=None if runs is None else np.asarray(runs, dtype=object)[positions],
        levels=level[positions],
        heights=np.concatenate([track.z * track.error / track.error.mean() for track in tracks])[order],
    )
    numbers = (positions + 1).tolist()
    return tuple(Signal(numbers[s.point - 1], s.rule, s.severity, s.scope, s.message) for s in signals)


def _outside(tracks: list[Track], rule: str, message: Message) -> tuple[Signal, ...]:
    positions = np.sort(np.concatenate([track.outside for track in tracks])).tolist()
    scope: Literal["result", "across_runs"] = "result" if rule == "1_3s" else "across_runs"
    return tuple(Signal(position + 1, rule, "reject", scope, message) for position in positions)


def _spread_track(fit: Level, chart: Chart) -> Track:
    series = fit.means.series
    if fit.sigma_within is None:
        return moving_range_track(series, fit.sigma)
    if series.counts.max() < 2:
        raise InvalidInput("no_replicates", NO_SUBGROUPS)
    return (sd_track if chart == "xbar_s" else range_track)(series, fit.sigma_within)


def _spread_chart(fits: list[Level], chart: Chart, length: int) -> SpreadChart | None:
    if chart not in _SPREAD:
        return None
    tracks = [_spread_track(fit, chart) for fit in fits]
    points = _points(tracks, length)
    positions = tracks[0].series.positions
    last = points[positions[-1]] if len(tracks) == 1 and positions.size else ChartPoint(0)
    return SpreadChart(
        chart=_SPREAD[chart],
        center=last.center,
        lower=last.lower,
        upper=last.upper,
        points=points,
        signals=_outside(tracks, "1_3s", msg("The spread is outside its limits.")),
    )


def _points(tracks: list[Track], length: int) -> tuple[ChartPoint, ...]:
    found: dict[int, ChartPoint] = {}
    for track in tracks:
        series, limits = track.series, (track.limit(-track.width), track.limit(track.width))
        columns = (series.counts, series.means, track.statistic, track.z, track.center, *limits, *(track.sums or ()))
        for number, *figures in zip((series.positions + 1).tolist(), *(c.tolist() for c in columns), strict=True):
            found[number] = ChartPoint(number, *figures)
    return tuple(found.get(number) or ChartPoint(number) for number in range(1, length + 1))
