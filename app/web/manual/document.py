"""One page of Markdown: its anchors, its passages and its HTML."""

import re
import unicodedata
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import chain, count
from typing import Any

from markdown_it import MarkdownIt
from markdown_it.renderer import RendererHTML
from markdown_it.token import Token
from markdown_it.tree import SyntaxTreeNode
from markupsafe import Markup

Resolve = Callable[[str], str | None]
"""Gives the address of a link's target, or None if there is nothing to show."""

_CODE = re.compile(r"[\w.-]+")
_WORDY_ROW = 60
"""A table with more characters than this in its mean row is shown row under row on a phone."""


@dataclass
class Passage:
    """The text under a heading, or a table's row that begins with a code."""

    anchor: str
    title: str
    level: int | None
    """The heading's, or None for a row."""
    text: str = ""
    links: list[tuple[str, str]] = field(default_factory=list)
    """The words and the target of each link and picture."""


class Document:
    def __init__(self, source: str) -> None:
        self._tokens = _MARKDOWN.parse(source)
        self.anchors: set[str] = set()
        self.sections = [Passage("", "", 1)]
        self.rows: list[Passage] = []
        blocks = SyntaxTreeNode(self._tokens).children
        for block in blocks:
            self._read(block)
        if len(self.sections) > 1 and not self.sections[0].text:
            del self.sections[0]
        # Headings come first, so that a code never takes the anchor that GitHub gives to one.
        for node in (node for block in blocks for node in block.walk() if node.type == "table"):
            self._read_table(node)

    @property
    def title(self) -> str:
        return next((each.title for each in self.sections if each.title), "")

    @property
    def contents(self) -> list[Passage]:
        return [each for each in self.sections if each.level in (2, 3)]

    def html(self, resolve: Resolve) -> Markup:
        return Markup(_MARKDOWN.renderer.render(self._tokens, _MARKDOWN.options, {"resolve": resolve}))

    def _read(self, block: SyntaxTreeNode) -> None:
        for node in block.walk():
            if node.type == "inline":
                _join_chinese_lines(node)
            elif target := node.attrs.get("href") or node.attrs.get("src"):
                self.sections[-1].links.append((_text(node), str(target)))
        if block.type == "heading":
            block.attrs["id"] = anchor = self._unique(slug(_text(block)))
            self.sections.append(Passage(anchor, _text(block), int(block.tag[1])))
        else:
            self.sections[-1].text += f"{_text(block)} "

    def _read_table(self, table: SyntaxTreeNode) -> None:
        head, *rows = (row for part in table.children for row in part.children)
        labels = [_text(cell) for cell in head.children]
        table.meta["wordy"] = len(_text(table)) > _WORDY_ROW * (len(rows) + 1)
        for row in head, *rows:
            for cell, label in zip(row.children, labels, strict=True):
                if style := cell.attrs.pop("style", None):  # the pages' security policy allows no inline style
                    cell.attrs["class"] = str(style).partition(":")[2]
                if row is not head and label:
                    cell.attrs["data-label"] = label
        for row in rows:
            for code in row.children[0].walk():
                if code.type == "code_inline" and _CODE.fullmatch(code.content):
                    code.attrs["id"] = anchor = self._unique(code.content)
                    text = " · ".join(filter(None, map(_text, row.children[1:])))
                    self.rows.append(Passage(anchor, code.content, None, text))

    def _unique(self, wanted: str) -> str:
        choices = chain([wanted], (f"{wanted}-{number}" for number in count(1)))
        self.anchors.add(anchor := next(each for each in choices if each not in self.anchors))
        return anchor


def slug(heading: str) -> str:
    """Return a heading's anchor as GitHub makes it: lower case, a hyphen for each space, and no punctuation or symbols.

    >>> slug("Step 2: u(Rw) & bias"), slug("导入数据（第一步）")
    ('step-2-urw--bias', '导入数据第一步')
    """
    kept = ("L", "M", "Nd", "Nl", "Pc")
    return "".join(c for c in heading.lower().replace(" ", "-") if c == "-" or unicodedata.category(c).startswith(kept))


def _text(node: SyntaxTreeNode) -> str:
    return " ".join("".join(_pieces(node)).split())


def _pieces(node: SyntaxTreeNode) -> Iterator[str]:
    if node.children:
        yield from (piece for child in node.children for piece in _pieces(child))
    elif node.token:
        yield " " if node.type.endswith("break") and not node.hidden else node.content
    if node.block:
        yield " "


def _join_chinese_lines(inline: SyntaxTreeNode) -> None:
    """Hide each line break between two Chinese characters, which a browser would show as a space."""
    for node in inline.walk():
        if node.type == "softbreak" and node.token and node.previous_sibling and node.next_sibling:
            around = _text(node.previous_sibling)[-1:] + _text(node.next_sibling)[:1]
            node.token.hidden = len(around) == 2 and all(unicodedata.east_asian_width(c) in "WF" for c in around)


class _Renderer(RendererHTML):
    """Tokens are shared between requests, so no rule changes one."""

    def link_open(self, tokens: Sequence[Token], idx: int, options: Any, env: Any) -> str:
        target = str(tokens[idx].attrs["href"])
        address = env["resolve"](target)
        return Markup('<a href="{}">').format(address) if address else Markup('<span title="{}">').format(target)

    def link_close(self, tokens: Sequence[Token], idx: int, options: Any, env: Any) -> str:
        opening = next(each for each in reversed(tokens[:idx]) if each.type == "link_open")
        return "</a>" if env["resolve"](str(opening.attrs["href"])) else "</span>"

    def image(self, tokens: Sequence[Token], idx: int, options: Any, env: Any) -> str:
        address = env["resolve"](str(tokens[idx].attrs["src"]))
        words = self.renderInlineAsText(tokens[idx].children, options, env)
        picture = '<a href="{0}"><img src="{0}" alt="{1}"></a>' if address else "{1}"
        return Markup(picture).format(address, words)

    def softbreak(self, tokens: Sequence[Token], idx: int, options: Any, env: Any) -> str:
        return "" if tokens[idx].hidden else "\n"

    def table_open(self, tokens: Sequence[Token], idx: int, options: Any, env: Any) -> str:
        return f'<div class="scroll{" wordy" * tokens[idx].meta["wordy"]}"><table>\n'

    def table_close(self, tokens: Sequence[Token], idx: int, options: Any, env: Any) -> str:
        return "</table></div>\n"


_MARKDOWN = MarkdownIt("commonmark", {"html": False}, renderer_cls=_Renderer).enable(["table", "strikethrough"])
