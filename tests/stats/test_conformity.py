import pytest
from scipy import stats

from app.errors import InvalidInput
from app.stats.conformity import conformity


@pytest.mark.parametrize(
    ("value", "simple", "guarded"),
    [
        (0.2, "pass", "pass"),
        (0.25, "pass", "conditional_pass"),
        (0.1 + 0.2, "pass", "conditional_pass"),
        (0.4, "fail", "conditional_fail"),
        (0.41, "fail", "fail"),
    ],
)
def test_a_result_on_a_boundary_gets_the_better_outcome_at_either_limit(value, simple, guarded):
    for rule, expected in (("simple", simple), ("guarded", guarded)):
        assert conformity(value, 0.1, upper=0.3, rule=rule).decision == expected
        assert conformity(-value, 0.1, lower=-0.3, rule=rule).decision == expected


@pytest.mark.parametrize("df", [None, 4])
def test_the_probability_agrees_with_scipy(df):
    law = stats.norm(7.2, 0.2) if df is None else stats.t(df, 7.2, 0.2)
    found = conformity(7.2, 0.6, k=3, lower=7, upper=7.5, df=df).probability
    assert found == pytest.approx(law.cdf(7.5) - law.cdf(7))


def test_a_tiny_probability_keeps_its_digits():
    assert conformity(0, 2, lower=10).probability == pytest.approx(stats.norm.sf(10), abs=0)


def test_overlapping_guard_bands_warn():
    result = conformity(5, 1, lower=4, upper=6, rule="guarded", guard_factor=1.5)
    assert (result.decision, result.warnings[0].code) == ("conditional_pass", "no_acceptance_zone")


@pytest.mark.parametrize("limits", [{}, {"lower": 2, "upper": 1}])
def test_missing_or_reversed_limits_are_refused(limits):
    with pytest.raises(InvalidInput):
        conformity(1, 0.1, **limits)
