"""A figure as SVG. It holds no script and no style, so it works under a strict content security policy."""

import re
from collections.abc import Callable, Sequence
from html import escape

from markupsafe import Markup

from app.reports.figures.shapes import TEXT_SIZE, Circle, Figure, Item, Line, Point, Polygon, Stroke

_FONTS = "'Segoe UI', Helvetica, Arial, 'PingFang SC', 'Microsoft YaHei', 'Noto Sans CJK SC', sans-serif"
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def svg(figure: Figure, link: Callable[[int], str] | None = None) -> Markup:
    """An `<svg class="figure">`, to put in a page or to save as a file.

    Each result is a `<g class="point" data-observation="ID">` with a `<title>`. With `link`, which gives the address
    for an observation's id, it is an `<a>` instead, and so can be reached by keyboard.
    """
    body = "".join(_item(shape, link) if isinstance(shape, Item) else _stroke(shape) for shape in figure.shapes)
    width, height = f"{figure.width:.0f}", f"{figure.height:.0f}"
    return Markup(
        f'<svg xmlns="http://www.w3.org/2000/svg" class="figure" role="{"group" if link else "img"}" '
        f'viewBox="0 0 {width} {height}" width="{width}" height="{height}" '
        f'font-family="{_FONTS}" font-size="{TEXT_SIZE}" stroke-linejoin="round">'
        f"<title>{_text(figure.title)}</title><desc>{_text(figure.description)}</desc>{body}</svg>"
    )


def _item(item: Item, link: Callable[[int], str] | None) -> str:
    body = f"<title>{_text(item.title)}</title>{''.join(map(_stroke, item.shapes))}"
    if item.center:
        body += _stroke(Circle(*item.center, 6, "transparent"))
    if item.observation_id is None:
        return f"<g>{body}</g>"
    attributes = f'class="point" data-observation="{item.observation_id}"'
    if link is None:
        return f"<g {attributes}>{body}</g>"
    return f'<a {attributes} href="{_text(link(item.observation_id))}">{body}</a>'


def _stroke(shape: Stroke) -> str:
    if isinstance(shape, Line):
        dash = ' stroke-dasharray="{:g} {:g}"'.format(*shape.dash) if shape.dash else ""
        pen = f'fill="none" stroke="{shape.color}" stroke-width="{shape.width:g}"{dash}'
        return f'<polyline points="{_points(shape.points)}" {pen}/>'
    if isinstance(shape, Polygon):
        return f'<polygon points="{_points(shape.points)}" {_paint(shape)}/>'
    if isinstance(shape, Circle):
        return f'<circle cx="{shape.x:.1f}" cy="{shape.y:.1f}" r="{shape.radius:g}" {_paint(shape)}/>'
    weight = ' font-weight="600"' if shape.bold else ""
    place = f'x="{shape.x:.1f}" y="{shape.baseline:.1f}" text-anchor="{shape.anchor}"'
    return f'<text {place} fill="{shape.color}"{weight}>{_text(shape.text)}</text>'


def _paint(shape: Polygon | Circle) -> str:
    return f'fill="{shape.fill}"' + (f' stroke="{shape.outline}"' if shape.outline else "")


def _points(points: Sequence[Point]) -> str:
    return " ".join(f"{x:.1f},{y:.1f}" for x, y in points)


def _text(text: str) -> str:
    return escape(_NOT_XML.sub("\ufffd", text))
