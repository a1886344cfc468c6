"""A user's choice of e-mail as a form, for the account page and an admin's page of that user."""

from typing import Any

from fastapi import Response

from app.api.root_path import Address
from app.i18n import current_language, msg
from app.lab.access.users import User
from app.lab.common.context import Actor
from app.lab.common.rows import Paging
from app.lab.mail import messages, subscriptions
from app.lab.mail.subscriptions import TOPICS, MailChoice
from app.lab.mail.wording import TITLES
from app.web.forms import Field, Group, as_request, read
from app.web.visit import Visit, go

_TIMINGS = {"never": msg("No mail"), "at_once": msg("At once"), "daily": msg("In the daily digest")}
_READER = [
    Field("address", msg("E-mail address"), "wide", autocomplete="email"),
    Field("language", msg("Language of the mail"), choices={"en": "English", "zh": "中文"}),
]
_MOST_SHOWN = 5


def mail_section(visit: Visit, user: User) -> dict[str, Any]:
    """What `mail/choice.html` shows."""
    settings = subscriptions.get_mail_settings(visit.lab, user.id)
    return {
        "form": _form(user),
        "settings": settings,
        "data": vars(settings) | ({} if settings.address else {"language": current_language.get()}),
        "latest": messages.list_own_mail(visit.lab, user.id, Paging(_MOST_SHOWN)).items,
    }


def save_mail(visit: Visit, user: User, page: Address) -> Response:
    """Save the form, send a test if that button was pressed, and go back to the `page`."""
    form = _form(user)
    subscriptions.choose_mail(visit.lab, visit.actor, user.id, as_request(MailChoice, form, read(form, visit.form)))
    if "test" in visit.form:
        messages.send_test_mail(visit.lab, visit.actor, user.id)
    return go(page, "saved")


def _form(user: User) -> list[Group]:
    may = Actor(user.name, user.role).may
    topics = [
        Field(each.field, TITLES[type], choices=_TIMINGS) for type, each in TOPICS.items() if may(each.least_role)
    ]
    return [Group(None, _READER), Group(None, topics)]
