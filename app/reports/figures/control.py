"""The control chart of single results."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime

from app.i18n import Language, msg, translate
from app.reports.figures import shapes
from app.reports.figures.axes import Axis, linear
from app.reports.figures.labels import shorten, spaced
from app.reports.figures.plot import LINE_HEIGHT, Marker, Pen, Plot
from app.reports.figures.shapes import Figure, Text
from app.reports.numbers import day, heading, moment, plain, with_unit
from app.stats.control_rules import Severity

_CENTER = Pen(msg("Centre line"), shapes.MUTED)
_WARNING = Pen(msg("Warning limits (2 s)"), shapes.CAUTION, 1, shapes.DASHED)
_ACTION = Pen(msg("Action limits (3 s)"), shapes.ALARM, 1.3)
_NEW_LOT = Pen(msg("New lot"), shapes.MUTED, 1, shapes.DOTTED)
_TRACE = Pen(None, shapes.TINT, 0.9)
_SIGNALS = {
    "warn": Marker(msg("Warning signal"), "triangle", shapes.CAUTION, 3.4),
    "reject": Marker(msg("Action signal"), "square", shapes.ALARM, 3.4),
}
_EXCLUDED = Marker(msg("Excluded result"), "cross", shapes.INK)
_CENSORED = Marker(msg("Reported as < or >"), "ring")
_FURTHEST = 10
"""In standard deviations. A blunder further out is drawn at the edge, or it would flatten the chart."""
_MOST_NEW_LOTS = 40


@dataclass(frozen=True, kw_only=True)
class ControlPoint:
    point: int
    """Its place in the series, from 1. A thinned series skips numbers."""
    observation_id: int
    value: float
    measured_at: datetime | None = None
    qualifier: str | None = None
    exclusion_reason: str | None = None
    severity: Severity | None = None
    signals: Sequence[str] = ()


@dataclass(frozen=True)
class ControlLimits:
    first_point: int
    last_point: int
    center: float
    sd: float


@dataclass(frozen=True)
class NewLot:
    point: int
    name: str


def control_figure(
    material: str | None,
    points: Sequence[ControlPoint],
    limits: Sequence[ControlLimits],
    lots: Sequence[NewLot],
    unit: str | None,
    language: Language,
    *,
    width: float = shapes.WIDTH,
    height: float = 170,
) -> Figure:
    """Results in their order, with the limits of each stretch. `height` is that of the plotting area."""
    lots = lots if len(lots) <= _MOST_NEW_LOTS else ()
    x, y = _sequence(points, limits, width), _range(points, limits)
    y_title = heading(msg("Result"), unit)
    plot = Plot(x, y, y_title, language, width=width, height=height, headroom=LINE_HEIGHT / 2 * bool(lots))
    plot.grid()
    for each in limits:
        for pen, distances in (_CENTER, (0,)), (_WARNING, (-2, 2)), (_ACTION, (-3, 3)):
            for level in (each.center + distance * each.sd for distance in distances):
                plot.line(((each.first_point - 0.5, level), (each.last_point + 0.5, level)), pen)
    _mark_lots(plot, lots)
    plot.line(((each.point, each.value) for each in points if each.exclusion_reason is None), _TRACE)
    _mark_results(plot, points, unit)
    description = msg(
        "Results in order of time. With a signal: {signals}. Excluded: {excluded}.",
        signals=sum(each.severity is not None for each in points),
        excluded=sum(each.exclusion_reason is not None for each in points),
    )
    title = msg("Control chart: {material}", material=material) if material else msg("Control chart")
    return plot.figure(title, description)


def _sequence(points: Sequence[ControlPoint], limits: Sequence[ControlLimits], width: float) -> Axis:
    last = max([1, *(each.point for each in points), *(each.last_point for each in limits)])
    dated = any(each.measured_at for each in points)
    stride = last / max(width // 105, 2)
    ticks: dict[str, float] = {}
    due = stride / 8
    for each in points:
        if each.point >= due and (each.measured_at or not dated):
            ticks.setdefault(day(each.measured_at) if dated else str(each.point), each.point)
            due = each.point + stride
    return Axis(0.5, last + 0.5, tuple((at, label) for label, at in ticks.items()))


def _range(points: Sequence[ControlPoint], limits: Sequence[ControlLimits]) -> Axis:
    values = [each.value for each in points]
    if not limits:
        return linear(values)
    lowest = min(each.center - _FURTHEST * each.sd for each in limits)
    highest = max(each.center + _FURTHEST * each.sd for each in limits)
    judged = [any(own.first_point <= each.point <= own.last_point for own in limits) for each in points]
    near = [min(max(value, lowest), highest) if own else value for value, own in zip(values, judged, strict=True)]
    return linear([*near, *(each.center + side * 3 * each.sd for each in limits for side in (-1, 1))])


def _mark_lots(plot: Plot, lots: Sequence[NewLot]) -> None:
    names = []
    for lot in sorted(lots, key=lambda lot: lot.point):
        plot.line(((lot.point - 0.5, plot.y.low), (lot.point - 0.5, plot.y.high)), _NEW_LOT)
        x, top = plot.at(lot.point - 0.5, plot.y.high)
        name = shorten(translate(lot.name, plot.language), min(130, 2 * (plot.width - x)))
        names.append(Text(x, top - 7, name, "middle"))
    plot.shapes += spaced(names, plot.width)


def _mark_results(plot: Plot, points: Sequence[ControlPoint], unit: str | None) -> None:
    usual = Marker(None, "dot", size=2.4 if len(points) < plot.width / 5 else 1.6)
    beyond = []
    for each in points:
        marker = _SIGNALS[each.severity] if each.severity else _CENSORED if each.qualifier else usual
        marker = marker if each.exclusion_reason is None else _EXCLUDED
        plot.mark(each.point, each.value, marker, _title(each, unit, plot.language), each.observation_id)
        if not plot.y.low <= each.value <= plot.y.high:
            x, y = plot.at(each.point, each.value)
            arrow = "↑" if each.value > plot.y.high else "↓"
            label = Text(x + 7, y + (6 if arrow == "↑" else -7), f"{arrow} {plain(each.value, 5)}", color=shapes.INK)
            beyond.append(label if x < plot.width - 90 else replace(label, x=x - 7, anchor="end"))
    plot.shapes += spaced(beyond, plot.width)


def _title(point: ControlPoint, unit: str | None, language: Language) -> str:
    parts = [with_unit(f"{point.qualifier or ''}{plain(point.value)}", unit)]
    parts += [moment(point.measured_at)] if point.measured_at else []
    parts += point.signals
    if point.exclusion_reason is not None:
        parts.append(msg("Excluded: {reason}", reason=point.exclusion_reason))
    return " · ".join(translate(part, language) for part in parts)
