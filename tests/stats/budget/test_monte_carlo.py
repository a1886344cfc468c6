"""Simulations against exact distributions. Tolerances are a few standard errors at the trials used."""

import tracemalloc

import pytest
from scipy import stats

from app.errors import InvalidInput
from app.stats.budget.propagation import propagate
from app.stats.budget.spec import Budget

NORMAL = {"value": 0, "u": 1}


def simulate(model, inputs, **fields):
    return propagate(Budget(model=model, inputs=inputs, **{"method": "monte_carlo", "trials": 400_000, **fields}))


@pytest.mark.parametrize(
    ("component", "exact"),
    [
        ({"u": 1}, stats.norm()),
        ({"u": 1, "df": 8}, stats.t(8)),
        ({"half_width": 1}, stats.uniform(-1, 2)),
        ({"half_width": 1, "distribution": "triangular"}, stats.triang(0.5, -1, 2)),
        ({"half_width": 1, "distribution": "trapezoidal", "beta": 0.5}, stats.trapezoid(0.25, 0.75, -1, 2)),
        ({"half_width": 1, "distribution": "arcsine"}, stats.arcsine(-1, 2)),
        ({"half_width": 1, "distribution": "two_point"}, stats.rv_discrete(values=([-1, 1], [0.5, 0.5]))),
    ],
)
def test_each_distribution_is_drawn_as_named(component, exact):
    found = simulate("x", {"x": {"value": 0, **component}})
    assert (found.u, *found.interval) == pytest.approx((exact.std(), *exact.interval(0.95)), rel=0.01)


def test_the_gum_holds_for_a_sum_of_normals_and_not_where_one_rectangle_dominates():
    inputs = dict.fromkeys("abcd", NORMAL)
    assert simulate("a + b + c + d", inputs).monte_carlo.gum_valid is True
    found = simulate("a + b + c + d", {**inputs, "d": {"value": 0, "u": 10, "distribution": "rectangular"}})
    assert found.monte_carlo.gum_valid is False
    assert [notice.code for notice in found.warnings] == ["gum_invalid"]


def test_a_sum_of_squares_at_zero_is_chi_square_although_its_gum_u_is_zero():
    found, exact = simulate("a^2 + b^2", dict.fromkeys("ab", NORMAL)), stats.chi2(2)
    assert (found.monte_carlo.gum_u, found.monte_carlo.gum_valid) == (0, False)
    assert found.interval == pytest.approx(exact.interval(0.95), rel=0.03)
    assert found.monte_carlo.shortest_interval == pytest.approx((0, exact.ppf(0.95)), abs=0.06)


@pytest.mark.parametrize("r", [-0.9, 0.5, 1])
def test_correlated_inputs_are_drawn_jointly(r):
    found = simulate("a - 2*b", dict.fromkeys("ab", NORMAL), correlations=[{"inputs": ["a", "b"], "r": r}])
    assert found.u == pytest.approx((5 - 4 * r) ** 0.5, rel=0.005)


def test_the_seed_decides_the_result():
    first, again, other = (simulate("x", {"x": NORMAL}, trials=1000, seed=seed) for seed in (1, 1, 2))
    assert first == again and first.u != other.u


def test_values_outside_the_models_domain_are_never_dropped_silently():
    with pytest.raises(InvalidInput, match="undefined for some values"):
        simulate("sqrt(x)", {"x": {"value": 2, "u": 1}})


def test_too_much_work_is_refused_with_the_number_of_trials_allowed():
    with pytest.raises(InvalidInput, match=r"at most \d+ trials"):
        simulate("+".join(["sin(x)"] * 200), {"x": NORMAL}, trials=10_000_000)


def test_memory_holds_the_results_and_not_the_inputs():
    inputs = {f"x{index}": {"value": 0, "half_width": 1} for index in range(20)}
    tracemalloc.start()
    try:
        simulate("+".join(inputs), inputs, trials=1_000_000)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 3 * 8 * 1_000_000
