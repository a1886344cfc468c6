"""The manual.

Anyone may read it: it holds nothing of the laboratory's, and is needed most by whoever cannot sign in, or while the
database is down.
"""

from fastapi import Depends, Response

from app.errors import NotFound
from app.i18n import current_language, msg
from app.web.manual.library import INDEXES, MEDIA_TYPES, files, navigation, pages
from app.web.manual.search import LONGEST_QUERY, search
from app.web.routing import greet, open_to, page_router
from app.web.visit import TheVisit, Visit

router = page_router()

_MOST_HITS = 40


@router.get("/manual", openapi_extra=open_to(None), dependencies=[Depends(greet)])
def manual(visit: TheVisit) -> Response:
    if query := visit.query.get("search", "").strip():
        hits = search(query)
        return _shown(visit, "manual/search.html", page=None, hits=hits[:_MOST_HITS], total=len(hits))
    return _shown(visit, "manual/page.html", page=pages()[INDEXES[current_language.get()]])


@router.get("/manual/{name:path}", openapi_extra=open_to(None), dependencies=[Depends(greet)])
def manual_page(visit: TheVisit, name: str) -> Response:
    if path := files().get(name):
        return Response(path.read_bytes(), media_type=MEDIA_TYPES[path.suffix])
    if page := pages().get(name.removesuffix(".md") or INDEXES[current_language.get()]):
        return _shown(visit, "manual/page.html", page=page)
    raise NotFound("not_found", msg("There is no page at this address."))


def _shown(visit: Visit, template: str, **context: object) -> Response:
    return visit.page(template, sections=navigation(current_language.get()), longest=LONGEST_QUERY, **context)
