import math

import numpy as np
import pytest
from pytest import approx

from app.errors import InvalidInput
from app.stats.iqc import IqcGroup, iqc


def test_a_shift_counts_between_instruments_but_not_between_lots():
    groups = [IqcGroup(mean=9, s=1, n=21), IqcGroup(mean=11, s=1, n=21)]
    lots = iqc(groups)
    assert (lots.u, lots.df, lots.expanded_pct) == approx((1, 40, 20))
    assert iqc(groups, across="instruments").u == approx(math.sqrt(3))


def test_instruments_are_compared_within_lots():
    groups = [IqcGroup(mean=mean, s=1, lot=lot) for mean, lot in [(9, "A"), (11, "A"), (19, "B"), (21, "B"), (50, "C")]]
    assert iqc(groups, across="instruments").s_between == approx(math.sqrt(2))


def test_lots_of_equal_size_agree_with_the_residual_spread():
    lots = np.random.default_rng(1).normal([[5], [6], [7]], 0.2, (3, 30))
    result = iqc([IqcGroup(mean=lot.mean(), s=lot.std(ddof=1)) for lot in lots])
    assert result.u_rw == approx((lots - lots.mean(axis=1, keepdims=True)).std(ddof=3))


def test_the_calibrator_may_be_relative_except_on_an_interval_scale():
    groups = [IqcGroup(mean=200, s=3)]
    assert iqc(groups, u_calibrator_pct=2).u == approx(5)
    assert iqc(groups, scale="interval").expanded_pct is None
    with pytest.raises(InvalidInput):
        iqc(groups, u_calibrator_pct=2, scale="interval")


def test_one_instrument_cannot_be_compared():
    with pytest.raises(InvalidInput, match="at least two"):
        iqc([IqcGroup(mean=1, s=1)], across="instruments")
