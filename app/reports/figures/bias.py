"""The evidence on bias, in order of time."""

import math
from datetime import tzinfo

from app.i18n import Language, msg, translate
from app.reports.figures import shapes
from app.reports.figures.axes import Axis, linear
from app.reports.figures.labels import shorten
from app.reports.figures.plot import Marker, Pen, Plot
from app.reports.figures.shapes import Figure, Symbol
from app.reports.names import KIND_NAMES
from app.reports.numbers import day, heading, signed, with_unit
from app.stats.evaluation.results import Assessment, BiasItem, BiasSource

_SYMBOLS: dict[BiasSource, Symbol] = {"crm": "square", "pt": "dot", "recovery": "triangle"}
_MOST_NAMED = 8


def bias_figure(
    assessment: Assessment,
    language: Language,
    zone: tzinfo | None = None,
    *,
    width: float = shapes.WIDTH,
    height: float = 150,
) -> Figure | None:
    """Each bias with twice its standard uncertainty, in percent where all have one. None with no evidence."""
    items = sorted(assessment.bias_evidence, key=lambda e: e.measured_at.timestamp() if e.measured_at else -math.inf)
    if not items:
        return None
    relative = all(each.bias_pct is not None and each.reference for each in items)
    unit = "%" if relative else assessment.unit
    biases = [(each.bias_pct or 0.0) if relative else each.bias for each in items]
    reaches = [2 * (each.u or 0.0) * (100 / abs(each.reference) if relative else 1) for each in items]
    furthest = max(abs(bias) + reach for bias, reach in zip(biases, reaches, strict=True)) or 1.0
    room = (width - 60) / len(items) - 10
    ticks = tuple((place, _name(each, zone, room, len(items))) for place, each in enumerate(items))
    x, y = Axis(-0.5, len(items) - 0.5, ticks), linear([-furthest, furthest])
    plot = Plot(x, y, heading(msg("Bias"), unit), language, width=width, height=height)
    plot.grid()
    plot.rule(0, Pen(None, shapes.INK))
    for place, (each, bias, reach) in enumerate(zip(items, biases, reaches, strict=True)):
        if reach:
            plot.error_bar(place, bias - reach, bias + reach)
        parts = [each.material or translate(KIND_NAMES[each.source], language), with_unit(signed(bias), unit)]
        parts += [day(each.measured_at, zone)] if each.measured_at else []
        parts += [] if each.zeta is None else [f"ζ = {signed(each.zeta, 2)}"]
        plot.mark(place, bias, _marker(each), " · ".join(parts))
    description = msg("Deviations from reference values, oldest first. Bars reach two standard uncertainties each way.")
    return plot.figure(msg("Bias and PT history"), description)


def _name(item: BiasItem, zone: tzinfo | None, room: float, count: int) -> str:
    if item.measured_at and (count > _MOST_NAMED or not item.material):
        return day(item.measured_at, zone)
    return shorten(item.material or "", max(room, 70))


def _marker(item: BiasItem) -> Marker:
    name = KIND_NAMES[item.source]
    if item.used:
        return Marker(name, _SYMBOLS[item.source])
    return Marker(msg("{source} (cross-check)", source=name), _SYMBOLS[item.source], shapes.FAINT)
