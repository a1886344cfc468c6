"""Where the manual explains each page of the dashboard, and each code of a finding, warning or refusal."""

from functools import cache

from app.api.root_path import Address
from app.web.addresses import address
from app.web.manual.library import CODES, manual_address, pages

PLACES = {
    "account.html": "reference/dashboard#signing-in",
    "audit.html": "how-to/approval#show-that-the-records-are-intact",
    "begin.html": "",
    "board.html": "reference/dashboard#the-board",
    "budgets/edit.html": "reference/statistics/budgets#formulas",
    "budgets/list.html": "reference/statistics/budgets",
    "budgets/one.html": "reference/statistics/budgets#propagation",
    "bulk/approvals.html": "how-to/many-methods#approve-many-drafts",
    "bulk/evaluations.html": "how-to/many-methods#change-a-selection-of-methods",
    "bulk/limits.html": "how-to/daily-qc#freeze-the-limits",
    "bulk/recipe.html": "how-to/many-methods#change-a-selection-of-methods",
    "bulk/reports.html": "reference/reports",
    "bulk/run.html": "how-to/daily-qc#deal-with-a-rejected-run",
    "bulk/sheet.html": "how-to/many-methods#edit-the-settings-in-a-spreadsheet",
    "bulk/sheet_changes.html": "reference/data#the-settings-sheet",
    "bulk/tags.html": "how-to/many-methods#change-a-selection-of-methods",
    "calculations/list.html": "reference/calculations#the-calculations",
    "calculations/one.html": "reference/calculations",
    "certificates/list.html": "how-to/certificates",
    "certificates/one.html": "how-to/certificates#start-a-new-lot-or-correct-a-value",
    "certificates/preview.html": "reference/files#certificates",
    "evaluation.html": "how-to/approval#approve-a-draft",
    "imports/list.html": "reference/files",
    "imports/one.html": "reference/data#repeats-and-corrections",
    "imports/preview.html": "reference/files#columns",
    "imports/profiles.html": "reference/files#profiles",
    "imports/several.html": "how-to/many-methods#import-several-files",
    "instruments/item.html": "how-to/instruments#write-a-template",
    "instruments/list.html": "how-to/instruments",
    "instruments/new_template.html": "how-to/instruments#write-a-template",
    "instruments/one.html": "how-to/instruments#record-and-approve-a-calibration",
    "instruments/readings.html": "how-to/instruments#record-and-approve-a-calibration",
    "instruments/template.html": "how-to/instruments#write-a-template",
    "job.html": "how-to/many-methods",
    "keys.html": "reference/api",
    "mail/list.html": "reference/events#e-mail",
    "manual/page.html": "",
    "manual/search.html": "",
    "method/audit.html": "how-to/approval#show-that-the-records-are-intact",
    "method/history.html": "reference/evaluation#review",
    "method/materials.html": "reference/data#reference-values",
    "method/recipe.html": "reference/evaluation#the-recipe",
    "method/results.html": "reference/data#results",
    "method/runs.html": "how-to/daily-qc#enter-a-run",
    "method/settings.html": "reference/data#methods",
    "method/study.html": "reference/statistics/precision#interlaboratory-study",
    "method/summary.html": "how-to/approval",
    "new_method.html": "reference/data#methods",
    "overview.html": "",
    "refused.html": "",
    "result.html": "reference/data#taking-results-out",
    "run.html": "how-to/daily-qc#deal-with-a-rejected-run",
    "sign_in.html": "reference/dashboard#signing-in",
    "source.html": "reference/sources",
    "source_run.html": "reference/sources#runs-and-failures",
    "sources.html": "reference/sources",
    "unsent.html": "reference/dashboard#signing-in",
    "user.html": "reference/dashboard#signing-in",
    "users.html": "reference/dashboard#signing-in",
}
"""By template, since a refused form shows its page again under another route.

An empty place is the start of the manual, in the reader's language.
"""


def place_of(template: str) -> Address:
    name, _, anchor = PLACES.get(template, "").partition("#")
    return manual_address(name, anchor) if name else address("manual")


def entry_of(code: str) -> Address | None:
    """Return the address of the table row that explains a code, if the manual has one."""
    anchor = _anchors().get(code)
    return manual_address(CODES, anchor) if anchor else None


@cache
def _anchors() -> dict[str, str]:
    return {row.title: row.anchor for row in reversed(pages()[CODES].document.rows)}
