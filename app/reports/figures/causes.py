"""The cause-and-effect diagram of Eurachem/CITAC CG 4, appendix D."""

from collections.abc import Sequence

from app.i18n import Language, msg, translate
from app.reports.figures import shapes
from app.reports.figures.labels import text_width, two_lines
from app.reports.figures.shapes import Figure, Item, Line, Polygon, Shape, Stroke, Text
from app.reports.figures.shares import largest_shares
from app.reports.numbers import share
from app.stats.evaluation.curve import Component, Family

FAMILY_NAMES: dict[Family, str] = {
    "precision": msg("Precision"),
    "bias": msg("Bias"),
    "budget": msg("Input quantities"),
    "type_b": msg("Further terms (Type B)"),
}
_ROW, _LINE, _HEAD, _LEAN = 31, 13, 104, 44
_MOST_TWIGS = 8


def causes_figure(
    components: Sequence[Component], effect: str, language: Language, *, width: float = shapes.WIDTH
) -> Figure:
    """One bone for each family of components, on alternate sides of a spine that points at `effect`."""
    families = {name: [each for each in components if each.family == family] for family, name in FAMILY_NAMES.items()}
    bones = [(translate(name, language), own) for name, own in families.items() if own]
    above, below = (max((_reach(len(own)) + 22 for _, own in bones[side::2]), default=32) for side in (0, 1))
    pitch = (width - _HEAD - 24) / (max(len(bones), 1) + 1)
    drawn = _spine(translate(effect, language), width, above)
    for place, (name, own) in enumerate(bones):
        root = pitch * (place + 2)
        title = f"{name} · {share(sum(each.share_pct for each in own))}"
        twigs = largest_shares(own, _MOST_TWIGS, language)
        drawn += _bone(title, twigs, (root, above), 1 if place % 2 else -1, 2 * pitch - _LEAN - 8)
    title = msg("Cause-and-effect diagram")
    description = msg("The sources of uncertainty that were quantified, with their shares of the variance.")
    return Figure(translate(title, language), translate(description, language), width, above + below, drawn)


def _reach(twigs: int) -> float:
    return _ROW * (min(twigs, _MOST_TWIGS) + 0.5)


def _spine(effect: str, width: float, y: float) -> list[Shape]:
    tip, lines = width - _HEAD - 1, two_lines(effect, _HEAD - 16)
    names = (
        Text(tip + _HEAD / 2, y + _LINE * (row - (len(lines) - 1) / 2), line, "middle", shapes.INK, bold=True)
        for row, line in enumerate(lines)
    )
    return [
        Line(((0, y), (tip - 8, y)), shapes.INK, 2),
        Polygon(((tip, y), (tip - 11, y - 5), (tip - 11, y + 5)), shapes.INK),
        Item([shapes.box(tip, y - 22, width - 1, y + 22, shapes.WASH, shapes.INK), *names], effect),
    ]


def _bone(title: str, twigs: Sequence[tuple[str, float]], root: shapes.Point, side: int, room: float) -> list[Shape]:
    (x, y), reach = root, _reach(len(twigs))
    drawn: list[Shape] = [
        Line((root, (x - _LEAN, y + side * reach)), shapes.ACCENT, 1.6),
        Text(x - _LEAN, y + side * (reach + 11), title, "middle", shapes.ACCENT, bold=True),
    ]
    for row, (name, part) in enumerate(twigs):
        distance = _ROW * (len(twigs) - row - 0.6) if side < 0 else _ROW * (row + 1.1)
        joint, level = x - _LEAN * distance / reach, y + side * distance
        figure = share(part)
        edge = joint - 22 - text_width(figure)
        lines = two_lines(name, room - 22 - text_width(figure))
        twig: list[Stroke] = [
            Line(((edge - max(map(text_width, lines)), level), (joint, level)), shapes.FAINT),
            Text(joint - 14, level - 8, figure, "end"),
            *(Text(edge, level - 8 - _LINE * up, line, "end", shapes.INK) for up, line in enumerate(lines[::-1])),
        ]
        drawn.append(Item(twig, f"{name} · {figure}"))
    return drawn
