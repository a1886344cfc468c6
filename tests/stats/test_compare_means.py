import numpy as np
import pytest
from scipy import stats

from app.stats.compare_means import compare_means
from app.stats.series import Series

A, B = np.random.default_rng(1).normal(10, 1, 12), np.random.default_rng(2).normal(12, 6, 7)


def test_published_selenium_methods():
    # Eurachem/CITAC guide, 7.7.5
    result = compare_means(Series(mean=5.4, s=1.47, n=5), Series(mean=4.76, s=2.75, n=5))
    assert (round(result.s_pooled, 3), round(result.t, 2), result.df, result.significant) == (2.205, 0.46, 8, False)


@pytest.mark.parametrize("equal", [True, False])
def test_agrees_with_scipy(equal):
    result, expected = compare_means(A, B, equal_variances=equal), stats.ttest_ind(A, B, equal_var=equal)
    assert (result.t, result.p_value, result.df, *result.difference_interval) == pytest.approx(
        (abs(expected.statistic), expected.pvalue, expected.df, *expected.confidence_interval())
    )
    assert [w.code for w in result.warnings] == (["unequal_spread"] if equal else [])


def test_swapping_the_series_changes_only_the_sign():
    one, other = compare_means(A, B), compare_means(B, A)
    assert (one.difference, one.t) == pytest.approx((-other.difference, other.t))


@pytest.mark.parametrize("equal", [True, False])
def test_without_spread_there_is_no_verdict(equal):
    result = compare_means([1, 1], [2, 2], equal_variances=equal)
    assert (result.significant, result.warnings[0].code) == (None, "zero_spread")
