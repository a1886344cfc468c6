"""Mandel's h and k plots of ISO 5725-2, 7.3.1."""

from collections.abc import Sequence
from typing import Literal

from app.i18n import Language, msg
from app.reports.figures import shapes
from app.reports.figures.axes import Axis, linear
from app.reports.figures.labels import shorten
from app.reports.figures.plot import Fill, Pen, Plot
from app.reports.figures.shapes import Figure
from app.reports.numbers import number
from app.stats.consistency import Verdict, verdict
from app.stats.interlab import Indicators, Interlab
from app.stats.interlab_study import StudyLevel

_FIVE = Pen(msg("5 % indicator"), shapes.CAUTION, 1, shapes.DASHED)
_ONE = Pen(msg("1 % indicator"), shapes.ALARM, 1.3)
_BARS: dict[Verdict, Fill] = {
    "none": Fill(None, shapes.TINT),
    "straggler": Fill(msg("Beyond 5 %"), shapes.CAUTION),
    "outlier": Fill(msg("Beyond 1 %"), shapes.ALARM, shapes.INK),
}
_GROUP = 0.76
"""The part of a laboratory's slot that its bars fill."""


def mandel_figure(
    levels: Sequence[Interlab],
    statistic: Literal["h", "k"],
    language: Language,
    *,
    width: float = shapes.WIDTH,
    height: float = 150,
) -> Figure | None:
    """One bar for each level, grouped by laboratory. None if the statistic is nowhere defined.

    Where levels differ in their numbers of laboratories or results, each bar has its own indicators.
    """
    values = [level.mandel_h if statistic == "h" else level.mandel_k for level in levels]
    lines = [level.mandel_h_indicators if statistic == "h" else level.mandel_k_indicators for level in levels]
    sizes = [abs(value) for own in values for value in own.values() if value is not None]
    if not sizes:
        return None
    labs = list(dict.fromkeys(lab for own in values for lab in own))
    sides, furthest = (1, -1) if statistic == "h" else (1,), max(*sizes, 0, *(own.critical_1 for own in lines if own))
    room = max((width - 60) / len(labs) - 9, 48)
    x = Axis(-0.5, len(labs) - 0.5, tuple((place, shorten(lab, room)) for place, lab in enumerate(labs)))
    plot = Plot(x, linear([0, *(side * furthest for side in sides)]), statistic, language, width=width, height=height)
    plot.grid()
    shared, step = len(set(lines)) == 1, _GROUP / len(levels)
    for index, (level, own, indicators) in enumerate(zip(levels, values, lines, strict=True)):
        for place, lab in enumerate(labs):
            if (value := own.get(lab)) is None:
                continue
            left = place - _GROUP / 2 + index * step
            found = verdict(abs(value), indicators.critical_5, indicators.critical_1) if indicators else "none"
            names = [lab, level.level] if isinstance(level, StudyLevel) else [lab]
            title = " · ".join([*names, f"{statistic} = {number(value, 3)}"])
            plot.area((left + 0.08 * step, 0), (left + 0.92 * step, value), _BARS[found], title)
            _indicate(plot, None if shared else indicators, left, left + step, sides)
    _indicate(plot, lines[0] if shared else None, x.low, x.high, sides)
    plot.rule(0, Pen(None, shapes.INK))
    return plot.figure(*_words(statistic), msg("Laboratory"))


def _indicate(plot: Plot, indicators: Indicators | None, left: float, right: float, sides: Sequence[int]) -> None:
    for value, pen in ((indicators.critical_5, _FIVE), (indicators.critical_1, _ONE)) if indicators else ():
        for side in sides:
            plot.line(((left, side * value), (right, side * value)), pen)


def _words(statistic: str) -> tuple[str, str]:
    if statistic == "h":
        return msg("Mandel's h"), msg("How far each laboratory's mean lies from the others', one bar for each level.")
    return msg("Mandel's k"), msg("Each laboratory's spread against the pooled spread, one bar for each level.")
