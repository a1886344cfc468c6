import numpy as np
import pytest
from pytest import approx
from statsmodels.stats.diagnostic import normal_ad

from app.errors import InvalidInput
from app.stats.normality import normality

# Run means of the CNAS report on uncertainty in textile testing, table F.1.
SHRINKAGE = [5.667, 5.533, 5.6, 5.467, 5.6, 6.2, 6.333, 6.067, 6.333, 5.8]
SHRINKAGE += [5.667, 5.867, 6.0, 6.2, 6.067, 6.0, 5.733, 5.933, 5.6, 5.867]


def test_shrinkage_means_are_normal_but_correlated():
    result = normality(SHRINKAGE)
    assert (result.a2_adjusted, result.a2_adjusted_moving_range) == approx((0.352, 1.608), rel=5e-3)
    assert [warning.code for warning in result.warnings] == ["serial_correlation"]


@pytest.mark.parametrize("seed", range(8))
def test_agrees_with_statsmodels(seed):
    values = np.random.default_rng(seed).standard_t(6, 40)
    result = normality(values)
    assert (result.a2, result.p_value) == approx(normal_ad(values))


def test_is_unmoved_by_shift_and_scale():
    moved = normality([round(1e9 - 10 * value, 2) for value in SHRINKAGE])
    assert moved.a2_moving_range == approx(normality(SHRINKAGE).a2_moving_range, rel=1e-10)


def test_a_gross_outlier_gives_finite_figures():
    result = normality([0.0] * 5000 + [1.0])
    assert np.isfinite([result.a2, result.a2_moving_range]).all()
    assert (result.normal, result.independent, result.p_value) == (False, None, 0)


def test_equal_results_are_refused():
    with pytest.raises(InvalidInput, match="equal"):
        normality([0.1] * 20)
