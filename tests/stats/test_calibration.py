import GTC
import numpy as np
import pytest
import statsmodels.api as sm
from scipy import stats

from app.errors import InvalidInput
from app.stats.calibration import calibration

X = np.repeat([1.0, 2, 5, 10, 20], 3)
Y = 0.3 + 2 * X + np.random.default_rng(1).normal(0, 0.02 * X)


def codes(line):
    return [notice.code for notice in line.warnings]


def test_a_value_read_from_an_ordinary_line_agrees_with_gtc():
    expected = GTC.type_a.line_fit(X.tolist(), Y.tolist()).x_from_y([7.1, 7.3])
    line = calibration(X, Y, responses=[7.1, 7.3])
    assert (line.value, line.u, line.df) == pytest.approx((expected.x, expected.u, expected.df))


@pytest.mark.parametrize(("options", "power"), [({"weighting": "1/x"}, 1), ({"weighting": "1/x2"}, 2), ({}, 0)])
def test_a_weighted_line_agrees_with_statsmodels(options, power):
    fit = sm.WLS(Y, sm.add_constant(X), X**-power).fit()
    line = calibration(X, Y, responses=[7.1], **options)
    assert (line.intercept, line.slope, line.u_intercept, line.u_slope) == pytest.approx([*fit.params, *fit.bse])
    assert line.covariance == pytest.approx(fit.cov_params()[0, 1])
    at = np.array([1, line.value])  # QUAM, equation E3.3
    assert line.u == pytest.approx(np.sqrt(fit.scale * line.value**power + at @ fit.cov_params() @ at) / fit.params[1])


def test_the_scale_of_weights_and_a_shift_of_x_change_no_uncertainty():
    named = calibration(X, Y, responses=[7.1], weighting="1/x2")
    listed = calibration(X + 1e6, Y, responses=[7.1], weights=50 / X**2, response_weight=50 / named.value**2)
    assert (listed.value - 1e6, listed.u) == pytest.approx((named.value, named.u))


def test_curvature_and_extrapolation_are_pointed_out():
    assert codes(calibration(X, Y, weighting="1/x2")) == []
    assert codes(calibration(X, Y - 0.03 * X**2, responses=[60], weighting="1/x2")) == ["lack_of_fit", "extrapolated"]


@pytest.mark.parametrize(
    ("x", "y", "options", "code"),
    [
        ([1, 2, 3], [1, 2, 3, 4], {}, "unequal_lengths"),
        ([2, 2, 2], [1, 2, 3], {}, "one_level"),
        ([1, 2, 3], [5, 5, 5], {}, "zero_slope"),
        ([0, 1, 2], [0, 1, 2], {"weighting": "1/x"}, "bad_weights"),
    ],
)
def test_standards_that_give_no_line_are_refused(x, y, options, code):
    with pytest.raises(InvalidInput) as caught:
        calibration(x, y, **options)
    assert caught.value.code == code


def test_curvature_is_found_without_replicates():
    x = np.arange(1.0, 9)
    y = x - 0.02 * x**2 + np.random.default_rng(1).normal(0, 0.02, 8)
    straight, bent = (np.polyfit(x, y, degree, full=True)[1][0] for degree in (1, 2))
    result = calibration(1e6 + x, y * 1e-9)
    assert result.curvature_p == pytest.approx(stats.f.sf((straight - bent) / (bent / 5), 1, 5), rel=1e-6)
    assert [warning.code for warning in result.warnings] == ["curved"]


def test_scatter_that_grows_with_x_is_found_unless_the_weights_allow_for_it():
    x = np.repeat([1.0, 5, 20, 50, 100], 12)
    y = x * np.random.default_rng(2).normal(1, 0.02, x.size)
    assert "unequal_scatter" in [warning.code for warning in calibration(x, y).warnings]
    assert calibration(x, y, weighting="1/x2").warnings == ()
