"""A chart's frame: axes, grid and legend, and the step from data to the page."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

from app.i18n import Language, translate
from app.reports.figures import shapes
from app.reports.figures.axes import Axis
from app.reports.figures.labels import shorten, spaced, text_width
from app.reports.figures.shapes import Figure, Item, Line, Point, Shape, Stroke, Symbol, Text

LINE_HEIGHT = 15
_SAMPLE = 18


@dataclass(frozen=True)
class Pen:
    """A kind of line, with its name in the legend."""

    name: str | None
    color: str
    width: float = 1
    dash: tuple[float, float] | None = None

    def sample(self, x: float, y: float) -> list[Stroke]:
        return [Line(((x - _SAMPLE / 2, y), (x + _SAMPLE / 2, y)), self.color, self.width, self.dash)]


@dataclass(frozen=True)
class Marker:
    """A kind of point, with its name in the legend."""

    name: str | None
    kind: Symbol
    color: str = shapes.ACCENT
    size: float = 3.2

    def sample(self, x: float, y: float) -> list[Stroke]:
        return shapes.symbol(self.kind, x, y, self.color, self.size)


@dataclass(frozen=True)
class Fill:
    """A kind of area, with its name in the legend."""

    name: str | None
    color: str
    outline: str | None = None

    def sample(self, x: float, y: float) -> list[Stroke]:
        return [shapes.box(x - 6, y - 4.5, x + 6, y + 4.5, self.color, self.outline or shapes.FAINT)]


Style = Pen | Marker | Fill


class Plot:
    """Draws in the data's coordinates. The legend names each style that was used."""

    def __init__(
        self, x: Axis, y: Axis, y_title: str, language: Language, *, width: float, height: float, headroom: float = 0
    ) -> None:
        self.x, self.y, self.language, self.width = x, y, language, width
        self.left = 10 + max([30, *(text_width(label) for _, label in y.ticks)])
        self.right, self.top = width - 12, 24 + headroom
        self.bottom = self.top + height
        self.shapes: list[Shape] = [Text(0, 8, shorten(translate(y_title, language), width))]
        self._styles: dict[Style, None] = {}

    def at(self, x: float, y: float) -> Point:
        return (
            self.left + (self.right - self.left) * self.x.fraction(x),
            self.bottom - (self.bottom - self.top) * self.y.fraction(y),
        )

    def grid(self) -> None:
        for value, label in self.y.ticks:
            _, y = self.at(self.x.low, value)
            self.shapes += [Line(((self.left, y), (self.right, y)), shapes.GRID), Text(self.left - 6, y, label, "end")]

    def line(self, points: Iterable[Point], pen: Pen) -> None:
        self._styles[pen] = None
        self.shapes.append(Line([self.at(*point) for point in points], pen.color, pen.width, pen.dash))

    def rule(self, y: float, pen: Pen) -> None:
        self.line(((self.x.low, y), (self.x.high, y)), pen)

    def area(self, corner: Point, opposite: Point, fill: Fill, title: str | None = None) -> None:
        self._styles[fill] = None
        drawn = shapes.box(*self.at(*corner), *self.at(*opposite), fill.color, fill.outline)
        self.shapes.append(Item([drawn], title) if title else drawn)

    def mark(self, x: float, y: float, marker: Marker, title: str, observation_id: int | None = None) -> None:
        self._styles[marker] = None
        center = self.at(x, y)
        self.shapes.append(Item(marker.sample(*center), title, observation_id, center))

    def error_bar(self, x: float, low: float, high: float) -> None:
        (at, bottom), (_, top) = self.at(x, low), self.at(x, high)
        caps = [((at - 2.5, y), (at + 2.5, y)) for y in (top, bottom)]
        self.shapes += [Line(points, shapes.MUTED) for points in (((at, top), (at, bottom)), *caps)]

    def figure(self, title: str, description: str, x_title: str | None = None) -> Figure:
        drawn = [*self.shapes, *self._x_axis()]
        bottom = self.bottom + 24
        if x_title:
            name = shorten(translate(x_title, self.language), self.right - self.left)
            drawn.append(Text((self.left + self.right) / 2, bottom + 6, name, "middle"))
            bottom += LINE_HEIGHT
        keys, bottom = legend(list(self._styles), self.language, self.left, bottom, self.width)
        words = translate(title, self.language), translate(description, self.language)
        return Figure(*words, self.width, bottom, [*drawn, *keys])

    def _x_axis(self) -> list[Stroke]:
        labels = (Text(self.at(value, 0)[0], self.bottom + 13, label, "middle") for value, label in self.x.ticks)
        drawn: list[Stroke] = [Line(((self.left, self.bottom), (self.right, self.bottom)), shapes.FAINT)]
        for label in spaced(labels, self.width):
            drawn += [Line(((label.x, self.bottom), (label.x, self.bottom + 4)), shapes.FAINT), label]
        return drawn


def legend(
    styles: Sequence[Style], language: Language, left: float, top: float, width: float
) -> tuple[list[Stroke], float]:
    """The keys of the named styles in as many rows as they need, and the height at which they end."""
    drawn: list[Stroke] = []
    x, y = left, top + 10
    for name, style in {translate(style.name, language): style for style in styles if style.name}.items():
        size = _SAMPLE + 5 + text_width(name)
        if x > left and x + size > width:
            x, y = left, y + LINE_HEIGHT + 2
        legible = replace(style, size=max(style.size, 3)) if isinstance(style, Marker) else style
        drawn += [*legible.sample(x + _SAMPLE / 2, y), Text(x + _SAMPLE + 5, y, name)]
        x += size + 12
    return drawn, y + 10 if drawn else top
