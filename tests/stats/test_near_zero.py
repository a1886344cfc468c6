import numpy as np
import pytest
from scipy import stats

from app.errors import InvalidInput
from app.stats.near_zero import near_zero


def test_the_classical_interval_is_cut_off_at_zero():
    result = near_zero(-0.004, 0.01, df=5)
    assert (result.value, result.warnings[0].code) == (0, "moved_to_limit")
    assert result.interval == pytest.approx((0, -0.004 + 0.01 * stats.t.ppf(0.975, 5)))


def test_an_interval_wholly_below_zero_warns():
    result = near_zero(-5, 1)
    assert (result.interval, result.warnings[0].code) == ((0, 0), "outside_natural_limits")


@pytest.mark.parametrize("df", [None, 5])
@pytest.mark.parametrize("value", [-3, 0, 0.5, 2.2, 4, 7.5, 9])
def test_the_bayesian_interval_is_the_densest_part_of_the_truncated_distribution(value, df):
    grid = np.linspace(0, 8, 40001)
    density = (stats.norm if df is None else stats.t(df)).pdf(grid - value)
    order = np.argsort(-density)
    densest = grid[order[np.cumsum(density[order]) <= 0.95 * density.sum()]]
    found = near_zero(value, 1, df=df, method="bayesian", upper=8).interval
    assert found == pytest.approx((densest.min(), densest.max()), abs=2e-3)


@pytest.mark.parametrize("method", ["classical", "bayesian"])
def test_a_purity_near_100_mirrors_an_impurity_near_zero(method):
    low, high = near_zero(0.02, 0.05, df=8, method=method).interval
    mirrored = near_zero(99.98, 0.05, df=8, method=method, lower=None, upper=100)
    assert mirrored.interval == pytest.approx((100 - high, 100 - low))


def test_far_above_zero_a_given_k_gives_the_usual_interval():
    assert near_zero(100, 1, k=2, method="bayesian").interval == pytest.approx((98, 102))


def test_far_below_zero_the_interval_is_that_of_an_exponential_tail():
    assert near_zero(-100, 1, method="bayesian").interval == pytest.approx((0, -np.log(0.05) / 100), rel=1e-3)


def test_an_absurd_result_is_refused():
    with pytest.raises(InvalidInput, match="too far"):
        near_zero(-1e9, 1, method="bayesian")
