import pytest

from tests.ingest.files import fields, warnings


def table(headers, cells="0.4", results=("Result", "10.1")):
    rows = "".join(f"2026-01-0{day},A,{results[1]},10,{cells}\n" for day in (1, 2))
    return f"Date,CRM,{results[0]},Certified value,{headers}\n{rows}"


@pytest.mark.parametrize("results", [("Result", "10.1"), ("Rep 1,Rep 2", "10.1,10.1"), ("Pb", "10.1")])
@pytest.mark.parametrize(
    "header", ["U", "Uncertainty", "扩展不确定度", "Expanded uncertainty", "Unsicherheit", "±", "U (%)", "U95", "MU"]
)
def test_an_uncertainty_without_a_coverage_factor_is_warned_about_and_is_no_result(header, results):
    data = table(header, results=results)
    assert warnings(data, method="m") == ["uncertainty_unused"]
    assert set(fields(data, "method", "value", "u_reference", method="m")) == {("m", 10.1, None)}


@pytest.mark.parametrize(
    ("headers", "cells", "u"),
    [
        ("U (k=2)", "0.4", 0.2),
        ("扩展不确定度（k=2）", "0.4", 0.2),
        ("U_ref (k=2)", "0.4", 0.2),
        ("U,k", "0.4,2", 0.2),
        ("U(ref),k", "0.4,2", 0.2),
        ("Uncertainty,Coverage factor", "0.4,4", 0.1),
        ("u", "0.4", 0.4),
        ("u(xpt)", "0.4", 0.4),
        ("标准不确定度", "0.4", 0.4),
        ("Analyst,Standard uncertainty of assigned value", "AB,0.4", 0.4),
        ("u_reference,Uncertainty", "0.4,3", 0.4),
    ],
)
def test_an_uncertainty_with_a_known_coverage_factor_is_read(headers, cells, u):
    assert fields(table(headers, cells), "value", "u_reference", method="m") == [(10.1, u)] * 2
    assert warnings(table(headers, cells), method="m") == []


def test_the_results_own_uncertainty_is_not_the_reference_values():
    own = table("Analyst", "AB", ("Result,U (k=2)", "10.1,1.5"))
    assert fields(own, "u_reference", method="m") == [None, None]
    assert warnings(own, method="m") == ["uncertainty_unused"]
    both = table("U (k=2)", results=("Result,U (k=2)", "10.1,1.5"))
    assert fields(both, "u_reference", method="m") == [0.2, 0.2]


def test_a_capital_u_that_is_read_as_standard_is_warned_about():
    assert fields(table("U_ref"), "u_reference", method="m") == [0.4, 0.4]
    assert warnings(table("U_ref"), method="m") == ["taken_as_standard"]


def test_uranium_stays_an_analyte():
    assert fields("Date,Pb,U,Nominal\n2026-01-01,10.1,9.9,10\n", "method") == ["Pb", "U"]
    assert fields("Date,Certified value,U (ug/L)\n2026-01-01,10,9.9\n", "method", "value") == [("U", 9.9)]


def test_runs_that_are_numbered_anew_each_day_stay_apart():
    anew = "Day,Run,Result\n1,1,5.1\n1,2,5.2\n2,1,5.3\n2,2,5.4\n"
    assert fields(anew, "run", method="m") == ["1/1", "1/2", "2/1", "2/2"]
    assert fields("Day,Run,Result\n1,1,5.1\n1,2,5.2\n2,3,5.3\n", "run", method="m") == ["1", "2", "3"]
