import numpy as np
import pytest
from scipy import stats

from app.errors import InvalidInput
from app.stats.pooled_sd import pooled_sd, pooled_sd_of_summaries

# Hu, detector tube method, table 1
ACETIC_ACID = [[6, 6.5, 7], [6, 5, 5.5], [6.5, 6, 6.5]]


def test_published_acetic_acid():
    result = pooled_sd(ACETIC_ACID, replicates=3)
    assert (round(result.s, 4), result.df, round(result.u, 4)) == (0.4410, 6, 0.2546)


def test_published_summaries():
    # Eurachem/CITAC guide, 7.7.5
    assert round(pooled_sd_of_summaries([5, 5], [1.47, 2.75]).s, 3) == 2.205


def test_equals_the_residual_sd_and_leaves_out_single_results():
    groups = [np.random.default_rng(size).normal(size, 1, size) for size in (1, 2, 4, 9)]
    residuals = np.concatenate([group - group.mean() for group in groups])
    result = pooled_sd(groups)
    assert (result.s, result.groups) == (pytest.approx(residuals.std(ddof=4)), 3)
    assert "single_results" in [w.code for w in result.warnings]


def test_a_relative_figure_ignores_each_groups_scale_and_sign():
    scaled = np.array(ACETIC_ACID) * [[1], [-10], [1000]]
    result = pooled_sd(scaled, relative=True)
    assert (result.s, result.s_pct) == (None, pytest.approx(pooled_sd(ACETIC_ACID, relative=True).s_pct))


@pytest.mark.parametrize("factor", [1, 2, 3, 4, 6, 20])
def test_unequal_spread_is_flagged_as_by_bartletts_test(factor):
    groups = np.random.default_rng(2).normal(0, 1, (3, 6)) * [[1], [1], [factor]]
    flagged = "unequal_spread" in [w.code for w in pooled_sd(groups).warnings]
    assert flagged == (stats.bartlett(*groups).pvalue < 0.01)


def test_a_relative_figure_at_a_mean_of_zero_is_refused():
    with pytest.raises(InvalidInput, match="mean of zero"):
        pooled_sd([[-0.3, 0.1, 0.2], [5, 6]], relative=True)
