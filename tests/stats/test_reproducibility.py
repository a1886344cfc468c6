import math

import pytest
from pytest import approx

from app.errors import InvalidInput
from app.stats.reproducibility import Contribution, reproducibility


def codes(result):
    return [warning.code for warning in result.warnings]


def test_crude_fibre_of_the_eurachem_guide():
    result = reproducibility(s_reproducibility=0.29, extra=[Contribution(name="drying", u=0.115)], level=2.5)
    assert (round(result.expanded, 2), round(result.expanded_pct)) == (0.62, 25)


def test_the_ph_limit_of_the_cnas_textile_report_gives_only_a_lower_bound():
    result = reproducibility(repeatability_limit=0.2, level=7, scale="interval")
    assert (round(result.expanded, 2), result.expanded_pct, codes(result)) == (0.14, None, ["repeatability_only"])


def test_replicates_shrink_only_the_repeatability():
    assert reproducibility(reproducibility_limit=14, repeatability_limit=11.2, replicates=4).u == approx(math.sqrt(13))
    unsplit = reproducibility(s_reproducibility=5, replicates=4)
    assert (unsplit.u, codes(unsplit)) == (5, ["replicates_ignored"])


def test_a_tolerance_is_a_critical_range():
    assert reproducibility(tolerance=3.3, tolerance_results=3).u == approx(1)
    assert reproducibility(tolerance_pct=5.6, level=-50).u == approx(1)


@pytest.mark.parametrize(
    ("options", "code"),
    [
        ({}, "no_precision"),
        ({"s_reproducibility": 1, "s_repeatability": 2}, "repeatability_above_reproducibility"),
        ({"s_reproducibility": 1, "reproducibility_limit": 2.8}, "contradictory_options"),
        ({"s_reproducibility": 1, "s_lab": 0.5}, "no_repeatability"),
        ({"tolerance_pct": 5}, "level_needed"),
    ],
)
def test_unsound_requests_are_refused(options, code):
    with pytest.raises(InvalidInput) as refusal:
        reproducibility(**options)
    assert refusal.value.code == code
