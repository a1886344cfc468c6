"""Choosing e-mail, and an admin's list of what was sent and what failed."""

from fastapi import Response

from app.api.own_user import own_user
from app.api.params import PathId
from app.i18n import msg
from app.lab.access import users
from app.lab.common.outbox import DeliveryState
from app.lab.common.rows import found
from app.lab.mail import messages
from app.web.addresses import address
from app.web.mail_form import save_mail
from app.web.pages.access import account
from app.web.pages.admin import user
from app.web.routing import open_to, page_router
from app.web.visit import TheVisit, go

router = page_router()


@router.post("/account/mail", openapi_extra=open_to("viewer"))
def choose_own_mail(visit: TheVisit) -> Response:
    own = found(own_user(visit.request, visit.actor), msg("user"), visit.actor.name)
    return visit.attempt(lambda: save_mail(visit, own, address("account")), lambda: account(visit))


@router.post("/users/{user_id}/mail", openapi_extra=open_to("admin"))
def choose_mail_of_user(visit: TheVisit, user_id: PathId) -> Response:
    chosen = users.get_user(visit.lab, user_id)
    return visit.attempt(lambda: save_mail(visit, chosen, address("users", user_id)), lambda: user(visit, user_id))


@router.get("/mail", openapi_extra=open_to("admin"))
def list_mail(visit: TheVisit, state: DeliveryState | None = None) -> Response:
    return visit.page("mail/list.html", page=messages.list_mail(visit.lab, visit.paging(), state=state), state=state)


@router.post("/mail/{mail_id}/retry", openapi_extra=open_to("admin"))
def retry_mail(visit: TheVisit, mail_id: PathId) -> Response:
    messages.retry_mail(visit.lab, visit.actor, mail_id)
    return go(address("mail"))
