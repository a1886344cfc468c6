import statistics

import numpy as np
import pytest

from app.errors import InvalidInput
from app.stats.summary import summary

# CNAS report on uncertainty in textile testing, table A.3
PH = [6.8, 7.0, 6.9, 6.7, 6.7, 6.9, 6.9, 6.8, 6.9, 6.8, 6.8, 6.9, 6.8, 6.8, 6.9, 6.8, 6.9, 6.8, 7.0, 6.9]


def test_published_ph_replicates():
    result = summary(PH, replicates=2)
    assert (round(result.mean, 2), round(result.s, 3), round(result.u, 3)) == (6.85, 0.083, 0.058)


def test_agrees_with_exact_arithmetic():
    values = np.random.default_rng(1).normal(50, 3, 40).tolist()
    assert summary(values).s == pytest.approx(statistics.stdev(values), rel=1e-13)


def test_a_large_offset_costs_no_digits():
    shifted = [float(f"100000000000{value}") for value in PH]
    assert summary(shifted).s == pytest.approx(summary(PH).s, rel=1e-13)


def test_equal_results_have_exactly_no_spread_and_a_warning():
    result = summary([0.1] * 7)
    assert (result.s, [w.code for w in result.warnings]) == (0, ["zero_spread"])


def test_a_mean_that_is_only_rounding_error_has_no_relative_figure():
    assert summary([0.1, 0.2, -0.3]).rsd_pct is None


@pytest.mark.parametrize("values", [[1], [1, float("nan")], [1, "abc"], [[1, 2], [3, 4]]])
def test_unusable_values_are_refused(values):
    with pytest.raises(InvalidInput, match="values"):
        summary(values)
