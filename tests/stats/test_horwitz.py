import math

import pytest
from pytest import approx

from app.errors import InvalidInput
from app.stats.horwitz import horwitz


@pytest.mark.parametrize("c", [1e-12, 1e-9, 1e-6, 0.01, 1])
def test_the_original_doubles_for_each_hundredfold_dilution(c):
    # 0.8495 is a rounded exponent.
    assert horwitz(c, thompson=False).rsd_pct == approx(2 ** (1 - 0.5 * math.log10(c)), rel=5e-4)


def test_thompsons_branches_join_the_original():
    assert (horwitz(1e-9).rsd_pct, horwitz(1).rsd_pct) == approx((22, 1))
    for joint in (1.2e-7, 0.138):
        assert horwitz(joint * 0.9999).rsd_pct == approx(horwitz(joint * 1.0001).rsd_pct, rel=2e-3)


def test_horrat_is_held_against_the_range_for_its_conditions():
    conditions = ("reproducibility", "repeatability", "intermediate")
    results = [horwitz(1e-9, observed_rsd_pct=33, conditions=name) for name in conditions]
    assert [(r.horrat, r.within_usual_range) for r in results] == [(approx(1.5), ok) for ok in (True, False, None)]


@pytest.mark.parametrize("c", [0, -1, 5, math.nan])
def test_only_a_mass_fraction_is_taken(c):
    with pytest.raises(InvalidInput, match="mass fraction"):
        horwitz(c)
