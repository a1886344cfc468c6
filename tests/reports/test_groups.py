"""Reports of an evaluation by instrument, and what every report opens with. The results are simulated."""

import pytest

from tests.helpers import approved, ok, upload
from tests.lab.evaluations.test_scopes import PLAIN, controls
from tests.reports.reading import HOSTILE, beside, calculated, cells_of, content, pdf_text, squeezed, workbook


@pytest.fixture
def evaluation(api):
    for instrument, s, runs in ("Line 1", 0.5, 25), ('"{}"'.format(HOSTILE.replace('"', '""')), 2, 25), ("Spare", 1, 3):
        ok(upload(api, controls(instrument, s, runs=runs)))
    ok(api.put("/methods/lead", json={"target_expanded": 3}))
    return approved(api, by=["instrument"], select={"matrix": "serum"}, **PLAIN)


@pytest.mark.parametrize(
    ("lang", "expected"),
    [
        (
            "en",
            ["Line 1: 50.0 ± 1.0", "No U is given for: Spare.", "only for the matrix serum", "above the target of 3"],
        ),
        ("zh", ["Line 1：50.0 ± 1.0", "未给出 U：Spare。", "仅适用于以下基体：serum", "有 1 项严重问题"]),
    ],
)
def test_the_first_page_gives_each_u_its_conditions_and_the_serious_findings(api, evaluation, lang, expected):
    data = content(api.get(f"/evaluations/{evaluation['id']}/report", params={"format": "pdf", "lang": lang}))
    first = squeezed(pdf_text(data, "-l", "1"))
    assert [each for each in (*expected, "50.0 ± 4.0", HOSTILE) if squeezed(each) not in first] == []


def test_each_group_has_a_live_budget_of_its_own(api, evaluation):
    book = workbook(content(api.get(f"/evaluations/{evaluation['id']}/report?format=xlsx")))
    sheets = [book[f"Uncertainty budget {n}"] for n in (1, 2)]
    assert [calculated(each, beside(each, "U = k").coordinate) for each in sheets] == pytest.approx([4, 1])
    assert not [cell.value for cell in cells_of(book) if cell.data_type == "f" and "1+1" in cell.value]


def test_the_summary_has_a_row_for_each_group(api, evaluation):
    rows = workbook(content(api.get("/reports/summary?format=xlsx"))).active.iter_rows(values_only=True)
    stated = {row[0]: (row[5], row[10]) for row in rows if str(row[0]).startswith("lead")}
    assert stated == {f"lead: {HOSTILE}": (4, 1), "lead: Line 1": (1, 0)}
