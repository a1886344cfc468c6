import numpy as np
import pytest
from pytest import approx
from scipy import stats

from app.errors import InvalidInput
from app.stats.outliers import outliers

# Rosner (1983), as given in the NIST/SEMATECH e-Handbook of Statistical Methods, 1.3.5.17.3
ROSNER = np.fromstring(
    """-0.25 0.68 0.94 1.15 1.20 1.26 1.26 1.34 1.38 1.43 1.49 1.49 1.55 1.56 1.58 1.65 1.69 1.70 1.76 1.77 1.81 1.91
    1.94 1.96 1.99 2.06 2.09 2.10 2.14 2.15 2.23 2.24 2.26 2.35 2.37 2.40 2.47 2.54 2.62 2.64 2.90 2.92 2.92 2.93
    3.21 3.26 3.30 3.59 3.68 4.30 4.64 5.34 5.42 6.01""",
    sep=" ",
)


def test_published_example_of_three_values_that_mask_each_other():
    result = outliers(ROSNER, max_outliers=10)
    assert [step.statistic for step in result.esd[:4]] == approx([3.118, 2.942, 3.179, 2.810], abs=1e-3)
    assert [step.critical_5 for step in result.esd[:4]] == approx([3.158, 3.151, 3.143, 3.136], abs=1e-3)
    assert [flag.value for flag in result.flagged] == [5.34, 5.42, 6.01]
    assert result.grubbs_high.verdict == "none"


def test_grubbs_statistics_are_the_extreme_z_scores():
    result, z = outliers(ROSNER), stats.zscore(ROSNER, ddof=1)
    assert (result.grubbs_high.statistic, result.grubbs_low.statistic) == approx((z.max(), -z.min()))


def test_shift_scale_and_order_flag_the_same_value():
    x = np.append(np.random.default_rng(1).normal(size=20).round(2), 9)
    statistic = approx(outliers(x).grubbs_high.statistic, rel=1e-10)
    for changed, position in [((x + 1e12).round(2), 21), (x * 1e-20, 21), (x[::-1], 1)]:
        result = outliers(changed)
        assert ([flag.position for flag in result.flagged], result.grubbs_high.statistic) == ([position], statistic)


@pytest.mark.parametrize(("values", "code"), [([5, 5, 5, 5], "zero_spread"), ([5, 5, 5, 5, 5.1], "tied_values")])
def test_coarse_rounding_is_pointed_out(values, code):
    assert code in [warning.code for warning in outliers(values).warnings]


def test_most_of_the_values_cannot_be_outliers():
    with pytest.raises(InvalidInput, match="from 1 to 2"):
        outliers([1, 2, 3, 4, 5, 6], max_outliers=3)
