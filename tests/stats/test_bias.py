import numpy as np
import pytest
from GTC import type_a, ureal
from scipy import stats

from app.errors import InvalidInput
from app.stats.bias import bias
from app.stats.series import Series

VALUES = np.random.default_rng(1).normal(10.4, 0.5, 9)


def test_published_recovery_in_bread():
    # Eurachem/CITAC guide, A4.4
    result = bias(Series(mean=90, s=28, n=42), 100)
    assert (round(result.u_bias, 2), round(result.t, 2), result.significant) == (4.32, 2.31, True)


def test_an_exact_reference_gives_the_one_sample_t_test():
    result, expected = bias(VALUES, 10), stats.ttest_1samp(VALUES, 10)
    assert (result.t, result.p_value, result.df) == pytest.approx((expected.statistic, expected.pvalue, 8))


def test_an_uncertain_reference_agrees_with_gtc():
    result, expected = bias(VALUES, 10, u_reference=0.2), type_a.estimate(VALUES.tolist()) - ureal(10, 0.2)
    assert (result.bias, result.u_bias, result.df) == pytest.approx((expected.x, expected.u, expected.df))


def test_a_shift_changes_no_absolute_figure():
    assert bias(VALUES - 273, -263).t == pytest.approx(bias(VALUES, 10).t)


@pytest.mark.parametrize(("reference", "scale"), [(0, "ratio"), (10, "interval")])
def test_nothing_is_relative_to_zero_or_on_an_interval_scale(reference, scale):
    result = bias(VALUES, reference, scale=scale)
    assert (result.bias_pct, result.u_bias_pct, result.recovery_pct) == (None, None, None)


def test_without_any_uncertainty_there_is_no_verdict():
    result = bias([5.1, 5.1], 5)
    assert (result.t, result.significant, result.warnings[0].code) == (None, None, "zero_spread")


def test_a_summary_of_one_result_is_refused():
    with pytest.raises(InvalidInput, match="at least 2"):
        Series(mean=1, s=1, n=1)
