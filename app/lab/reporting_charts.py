"""Control charts as figures: a method's live ones for pages, and an evaluation's recorded ones for its report."""

from collections import defaultdict

from app.i18n import Language, msg
from app.lab.control.records import MaterialChart
from app.reports.figures import ControlLimits, ControlPoint, Figure, NewLot, control_figure
from app.reports.figures.shapes import WIDTH


def chart_figure(chart: MaterialChart, unit: str | None, language: Language, *, width: float = WIDTH) -> Figure:
    """Results that were not detected have no value, and leave a gap."""
    signals: dict[int, list[str]] = defaultdict(list)
    for signal in chart.signals:
        signals[signal.point].append(signal.message)
    points = [
        ControlPoint(
            point=each.point,
            observation_id=each.observation_id,
            value=each.value,
            measured_at=each.measured_at,
            qualifier=each.qualifier,
            exclusion_reason=each.exclusion_reason,
            severity=each.severity,
            signals=signals[each.point],
        )
        for each in chart.points
        if each.value is not None
    ]
    limits = [ControlLimits(each.first_point, each.last_point, each.center, each.sd) for each in chart.limits]
    lots = [NewLot(each.point, _lot_name(each.factor, each.after)) for each in chart.changes]
    return control_figure(chart.material, points, limits, lots, unit, language, width=width)


def _lot_name(factor: str, lot: str) -> str:
    return msg("Lot {lot}", lot=lot) if factor == "lot" else msg("Reagent {lot}", lot=lot)
