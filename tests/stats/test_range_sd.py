import numpy as np
import pytest

from app.errors import InvalidInput
from app.stats.range_sd import range_sd


def test_published_o_toluidine():
    # CNAS report on uncertainty in textile testing, table J.1
    result = range_sd([[340, 365, 398, 438]], coefficients="table", replicates=4)
    assert (round(result.u, 1), result.df) == (23.8, 2.7)


def test_table_coefficients_are_those_of_jjf_1059():
    results = [range_sd([[0] * (n - 1) + [1]], coefficients="table") for n in range(2, 10)]
    assert [1 / result.s for result in results] == pytest.approx([1.13, 1.69, 2.06, 2.33, 2.53, 2.70, 2.85, 2.97])
    assert [result.df for result in results] == [0.9, 1.8, 2.7, 3.6, 4.5, 5.3, 6.0, 6.8]


def test_groups_of_mixed_sizes_recover_the_true_sd():
    rng = np.random.default_rng(1)
    result = range_sd([rng.normal(10 * size, 2, size) for size in rng.integers(2, 30, 2000)])
    assert result.s == pytest.approx(2, rel=4 / np.sqrt(2 * result.df))


def test_rms_pooling_averages_squares():
    groups = [[0, 1], [0, 7]]
    assert range_sd(groups, pooling="rms").s / range_sd(groups).s == pytest.approx(5 / 4)


def test_a_relative_figure_ignores_scale():
    assert range_sd([[9, 11], [-900, -1100]], relative=True).s_pct == pytest.approx(range_sd([[90, 110]]).s)


@pytest.mark.parametrize(
    ("groups", "options", "code"),
    [
        ([range(10)], {"coefficients": "table"}, "no_table_value"),
        ([[1], [2]], {}, "no_replicates"),
        ([], {}, "no_replicates"),
        ([[1, 2]], {"pooling": "median"}, "unknown_option"),
    ],
)
def test_refusals_name_their_cause(groups, options, code):
    with pytest.raises(InvalidInput) as refusal:
        range_sd(groups, **options)
    assert refusal.value.code == code
