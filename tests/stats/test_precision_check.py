import numpy as np
import pytest
from pytest import approx
from scipy import stats

from app.errors import InvalidInput
from app.stats.anova import anova
from app.stats.precision_check import precision_check, precision_check_of_runs


@pytest.mark.parametrize(("samples", "factor"), [(1, 1.25), (2, 1.31), (3, 1.34)])
def test_ep15_verification_factors_at_20_degrees_of_freedom(samples, factor):
    assert precision_check(1, 20, 1, samples=samples).upper_limit == approx(factor, abs=0.005)


def test_a_claim_with_degrees_of_freedom_is_checked_by_f():
    result = precision_check(3, 9, 2, df_claimed=30)
    assert (result.upper_limit, result.p_value) == approx(
        (2 * stats.f.isf(0.05, 9, 30) ** 0.5, stats.f.sf(2.25, 9, 30))
    )
    assert (result.test, result.verified) == ("f", False)


def test_a_result_on_the_limit_is_verified_and_has_p_equal_to_alpha():
    result = precision_check(precision_check(1, 12.5, 1).upper_limit, 12.5, 1)
    assert (result.verified, result.p_value) == (True, approx(0.05))


@pytest.mark.parametrize("unit", [1, 1e-9])
def test_runs_are_checked_by_their_analysis_of_variance_in_any_unit(unit):
    rng = np.random.default_rng(2)
    runs = rng.normal(rng.normal(10, 2, (5, 1)), 1, (5, 5))
    within = precision_check_of_runs(runs * unit, unit, precision="repeatability")
    total = precision_check_of_runs(runs * unit, unit)
    assert (within.s / unit, within.df, total.s / unit) == approx((anova(runs).s_within, 20, anova(runs).s_total))
    assert 4 < total.df < 20
    assert (within.verified, total.verified) == (True, False)


@pytest.mark.parametrize(
    ("runs", "precision", "code"),
    [([[1, 2, 3]], "intermediate", "too_few_groups"), ([[1], [2], [3]], "repeatability", "no_replicates")],
)
def test_a_precision_that_the_runs_do_not_show_is_refused(runs, precision, code):
    with pytest.raises(InvalidInput) as caught:
        precision_check_of_runs(runs, 1, precision=precision)
    assert caught.value.code == code
