"""Addresses within this site. Every link, form and redirect gets its address here, and so its prefix."""

import re
from urllib.parse import quote, urlencode

from app import __version__
from app.api.root_path import Address, rooted

_OWN = re.compile(r"/(?![/\\])[!-~]*")


def address(*segments: object, **query: object) -> Address:
    """Build an address within this site. Segments and values may be users' text. Empty values are left out.

    >>> address("methods", "Ca/Mg", value=1.5, cursor=None)
    '/methods/Ca%2FMg?value=1.5'
    """
    given = {name: value for name, value in query.items() if value not in (None, "")}
    path = "/".join(quote(str(each), safe="") for each in segments)
    return rooted(f"/{path}?{urlencode(given)}" if given else f"/{path}")


def static(name: str) -> Address:
    """The address of a style sheet or script. It changes with the version, so that no browser keeps an old one."""
    return address("static", name, v=__version__)


def own_address(text: str | None) -> Address:
    """Where to go next, unless that is another site or lies outside the prefix."""
    return Address(text) if text and _OWN.fullmatch(text) and text.startswith(address()) else address()
