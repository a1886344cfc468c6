import math

import GTC
import pytest
from scipy import stats

from app.errors import InvalidInput
from app.stats.budget.at_result import BudgetModel
from app.stats.budget.propagation import propagate
from app.stats.budget.spec import Budget
from app.stats.calibration import calibration


def table(model, inputs, **fields):
    return propagate(Budget(model=model, inputs=inputs, **fields))


def lone(component, **fields):
    return table("x", {"x": {"value": 10, **component}}, **fields)


def codes(found):
    return [notice.code for notice in found.warnings]


def test_the_end_gauge_of_gum_h1():
    inputs = {
        "ls": {"value": 50_000_623, "expanded": 75, "k": 3, "df": 18},
        "d": {"value": 215, "components": [{"u": 5.8, "df": 24}, {"u": 3.9, "df": 5}, {"u": 6.7, "df": 8}]},
        "alpha": {"value": 11.5e-6, "half_width": 2e-6},
        "theta": {"value": -0.1, "components": [{"u": 0.2}, {"half_width": 0.5, "distribution": "arcsine"}]},
        "dalpha": {"value": 0, "half_width": 1e-6, "reliability_pct": 10},
        "dtheta": {"value": 0, "half_width": 0.05, "reliability_pct": 50},
    }
    found = table("ls + d - ls*(dalpha*theta + alpha*dtheta)", inputs, coverage=0.99)
    assert (found.value, round(found.u), int(found.df), round(found.k, 1)) == (50_000_838, 32, 16, 2.9)
    assert codes(found) == ["nonlinear_model"]  # H.1.7: second-order terms raise u from 32 to 34 nm


@pytest.mark.parametrize(
    ("component", "u", "df"),
    [
        ({"u_pct": 3, "replicates": 9}, 0.1, None),
        ({"expanded_pct": 5, "k": 2, "reliability_pct": 25}, 0.25, 8),
        ({"expanded": 1, "confidence": 0.99, "df": 5}, 1 / stats.t.ppf(0.995, 5), 5),
        ({"half_width": 1}, stats.uniform(-1, 2).std(), None),
        ({"half_width": 1, "distribution": "triangular"}, stats.triang(0.5, -1, 2).std(), None),
        ({"half_width": 1, "distribution": "trapezoidal", "beta": 0.5}, stats.trapezoid(0.25, 0.75, -1, 2).std(), None),
        ({"half_width": 1, "distribution": "arcsine"}, stats.arcsine(-1, 2).std(), None),
        ({"half_width_pct": 10, "distribution": "two_point"}, 1, None),
        ({"resolution": 1}, 12**-0.5, None),
        ({"readings": [9, 10, 11]}, 3**-0.5, 2),
        ({"readings": [90, 100, 110], "relative": True, "replicates": 1}, 1, 2),
        ({"groups": [[1, 3], [5, 5]], "replicates": 4}, 0.5, 2),
        ({"readings": [9, 10, 11], "estimator": "range", "coefficients": "table"}, 2 / 1.69 / 3**0.5, 1.8),
        ({"groups": [[1, 2, 3], [0, 1, 4]], "estimator": "range", "coefficients": "table"}, 3 / 1.69, 3.6),
        ({"ranges": [2, 4], "n": 3, "coefficients": "table"}, 3 / 1.69, 3.6),
        ({"u": "0.1 + 0.02*result"}, 0.3, None),
    ],
)
def test_each_way_of_giving_a_component(component, u, df):
    found = lone(component)
    assert (found.u, found.df) == pytest.approx((u, df))


@pytest.mark.parametrize(
    "component",
    [
        {"u": 1, "half_width": 1},
        {"k": 2},
        {"expanded": 1},
        {"u": 1, "k": 2},
        {"half_width": 1, "distribution": "normal"},
        {"half_width": 1, "distribution": "trapezoidal"},
        {"u": 1, "df": 3, "reliability_pct": 10},
        {"ranges": [1]},
        {"readings": [1]},
        {"readings": [1], "estimator": "range"},
        {"u": "-x"},
    ],
)
def test_an_unclear_component_is_refused_by_its_field(component):
    with pytest.raises(InvalidInput, match=r"inputs\.x"):
        lone(component)


def test_a_value_read_from_a_line_has_the_lines_uncertainty():
    line = {"x": [2, 4, 8, 16], "y": [2.1, 3.9, 8.3, 15.8]}
    read = calibration(**line, responses=[9, 10])
    found = lone({"value": read.value, "calibration": line, "replicates": 2})
    assert (found.u, found.df) == pytest.approx((read.u, 2))
    assert "extrapolated" in codes(lone({"value": 17, "calibration": line}))


def test_shares_sum_to_100_and_small_components_are_marked():
    found = table("2*a - b", {"a": {"value": 1, "components": [{"u": 2}, {"u": 0.5}]}, "b": {"value": 1, "u": 3}})
    assert [(row.name, row.sensitivity, row.contribution, row.negligible) for row in found.components] == [
        ("u 1", 2, 4, False),
        ("u 2", 2, 1, True),
        ("u", -1, 3, False),
    ]
    assert [row.share_pct for row in found.components] == pytest.approx([1600 / 26, 100 / 26, 900 / 26])


@pytest.mark.parametrize(("step", "u"), [(1, 1), (12, 12**0.5)])
def test_the_larger_of_repeatability_and_resolution_is_kept(step, u):
    parts = [{"readings": [9, 10, 11], "replicates": 1}, {"resolution": step}]
    assert lone({"components": parts}, resolution_rule="larger").u == pytest.approx(u)


def test_a_forgotten_input_and_few_degrees_of_freedom_are_pointed_out():
    found = table("a", {"a": {"value": 1, "u": 0.1, "df": 2}, "b": {"value": 1, "u": 0.1}})
    assert codes(found) == ["unused_input", "few_degrees_of_freedom"]


@pytest.mark.parametrize("result", [-7.5, 0, 1e-3, 40, 1e6])
def test_at_another_result_the_unknown_is_solved_for(result):
    inputs = {"x": {"value": 1, "u": 0.1, "df": 5}, "f": {"value": 2, "u": 0.05}}
    budget = Budget(model="f*(x^3 + x)", inputs=inputs, solve_for="x")
    found = propagate(budget, result=result)
    x, f = GTC.ureal(found.inputs[0].value, 0.1, 5), GTC.ureal(2, 0.05)
    expected = f * (x * x * x + x)
    assert (expected.x, expected.u) == pytest.approx((result, found.u))
    assert sum(part.variance for part in BudgetModel(budget=budget).contributions(result)) == pytest.approx(found.u**2)


def test_scaling_keeps_u_or_its_relative_size_and_an_impossible_result_is_refused():
    inputs = {"x": {"value": 4, "u": 0.1}}
    for scaling, u in ("constant", 0.8), ("proportional", 4):
        budget = Budget(model="x^2", inputs=inputs, scaling=scaling)
        assert propagate(budget, result=-80).u == pytest.approx(u)
        assert math.sqrt(BudgetModel(budget=budget).contributions(-80)[0].variance) == pytest.approx(u)
    with pytest.raises(InvalidInput, match="No value of x"):
        propagate(Budget(model="x^2", inputs=inputs), result=-80)
