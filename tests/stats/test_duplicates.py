import numpy as np
import pytest

from app.errors import InvalidInput
from app.stats.duplicates import duplicates
from app.stats.pooled_sd import pooled_sd
from app.stats.range_sd import range_sd

# Eurachem/CITAC guide, table A4.2
FIRST = [1.3, 1.3, 0.57, 0.16, 0.65, 0.04, 0.08, 0.02, 0.01, 0.02, 0.03, 0.04, 0.07, 0.01, 0.06]
SECOND = [1.3, 0.9, 0.53, 0.26, 0.58, 0.04, 0.09, 0.02, 0.02, 0.01, 0.02, 0.06, 0.08, 0.01, 0.03]
PAIRS = np.column_stack([FIRST, SECOND])


def codes(result):
    return [warning.code for warning in result.warnings]


def test_published_pesticide_duplicates():
    assert round(duplicates(PAIRS, estimator="sd_of_differences", relative=True).s_pct) == 27


def test_agrees_with_the_general_methods_on_pairs():
    assert duplicates(PAIRS).s == pytest.approx(pooled_sd(PAIRS).s)
    by_range, expected = duplicates(PAIRS, estimator="mean_range"), range_sd(PAIRS)
    assert (by_range.s, by_range.df) == pytest.approx((expected.s, expected.df))


def test_a_relative_figure_ignores_scale_and_sign():
    assert duplicates(PAIRS * -1000, relative=True).s_pct == pytest.approx(duplicates(PAIRS, relative=True).s_pct)


def test_spread_that_grows_with_level_is_flagged_in_absolute_terms_only():
    pairs = np.geomspace(1, 1000, 40)[:, None] * np.random.default_rng(1).normal(1, 0.02, (40, 2))
    assert (codes(duplicates(pairs)), codes(duplicates(pairs, relative=True))) == (["unequal_spread"], [])


def test_a_constant_difference_within_pairs_is_flagged():
    assert "order_effect" in codes(duplicates(np.random.default_rng(1).normal([10, 12], 1, (30, 2))))


@pytest.mark.parametrize(
    ("pairs", "options", "code"),
    [
        ([[1, 2, 3]], {}, "not_pairs"),
        ([[1, 2], [3]], {}, "not_pairs"),
        ([[1, 2]], {"estimator": "sd_of_differences"}, "not_pairs"),
        ([[1, float("nan")]], {}, "not_a_number"),
        ([[-1, 1]], {"relative": True}, "zero_mean"),
    ],
)
def test_refusals_name_their_cause(pairs, options, code):
    with pytest.raises(InvalidInput) as refusal:
        duplicates(pairs, **options)
    assert refusal.value.code == code
