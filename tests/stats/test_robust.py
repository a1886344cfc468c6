import numpy as np
import pytest
from pytest import approx
from statsmodels.robust.scale import Huber

from app.errors import InvalidInput
from app.stats.robust import robust, robust_pooled_sd, robust_precision

# ISO 5725-5:1998, example 4: creosote oil, nine laboratories in duplicate.
MEANS = np.array([24.140, 20.155, 19.500, 20.300, 20.705, 17.570, 20.100, 20.940, 21.185])
RANGES = np.array([0.28, 0.49, 0.40, 0.00, 0.35, 1.98, 0.80, 0.32, 0.95])


def codes(result):
    return [warning.code for warning in result.warnings]


def test_creosote_example():
    result = robust_precision(np.column_stack([MEANS - RANGES / 2, MEANS + RANGES / 2]))
    # The standard works with rounded constants and figures.
    assert (result.mean, result.s, result.clipped) == approx((20.412, 1.070, 2), abs=1e-3)
    assert (result.s_pooled, result.s_between, result.s_reproducibility) == approx((0.49, 1.012, 1.124), abs=6e-3)


@pytest.mark.parametrize("seed", range(5))
def test_algorithm_a_agrees_with_statsmodels(seed):
    values = np.random.default_rng(seed).standard_t(2, 15 + seed)
    result, huber = robust(values), Huber(tol=1e-12, maxiter=5000)
    huber.gamma = 1.134**-2  # the standard's rounded constant
    assert (result.mean, result.s) == approx(np.array(huber(values)), rel=1e-8)


@pytest.mark.parametrize(("df", "eta", "xi"), [(1, 1.645, 1.097), (4, 1.395, 1.032), (10, 1.264, 1.017)])
def test_algorithm_s_is_the_limit_of_the_iteration_with_the_tabled_factors(df, eta, xi):
    sds = np.array([0.2, 0.3, 0.35, 0.4, 0.5, 0.55, 3])
    pooled = np.median(sds)
    for _ in range(200):
        pooled = xi * np.sqrt((np.minimum(sds, eta * pooled) ** 2).mean())
    assert robust_pooled_sd(sds, df=df).s_pooled == approx(pooled, rel=2e-3)


@pytest.mark.parametrize("seed", range(5))
def test_shift_scale_order_and_the_size_of_an_outlier(seed):
    rng = np.random.default_rng(seed)
    values = rng.normal(0, 1, 20).round(2)
    a = robust([*values, 50])
    b = robust(7 - 3 * rng.permutation([*values, 1e25]))
    assert (b.mean, b.median, b.s, b.made, b.niqr) == approx(
        (7 - 3 * a.mean, 7 - 3 * a.median, 3 * a.s, 3 * a.made, 3 * a.niqr)
    )
    assert robust([float(f"{1e12 + value:.2f}") for value in [*values, 50]]).s == approx(a.s, rel=1e-10)


def test_equal_results_are_said_to_hide_the_spread():
    mostly, half = robust([5, 5, 5, 5, 6]), robust([5, 5, 5, 4, 6])
    assert (mostly.mean, mostly.s, mostly.u) == (5, 0, None)
    assert half.made == 0 < half.s
    assert all("zero_spread" in codes(result) for result in (mostly, half, robust_pooled_sd([0, 0, 1], df=1)))


def test_too_little_data_is_refused():
    with pytest.raises(InvalidInput, match="at least 3"):
        robust([1, 2])
    with pytest.raises(InvalidInput, match="two or more"):
        robust_precision([[1, 2], [3], [4]])
