import numpy as np
import pytest
from pytest import approx

from app.errors import InvalidInput
from app.stats.homogeneity import homogeneity

# ISO 13528:2015, annex E: arsenic in chocolate, mg/kg.
ARSENIC = np.array(
    [
        [0.185, 0.187, 0.182, 0.188, 0.191, 0.188, 0.187, 0.177, 0.179, 0.188],
        [0.194, 0.189, 0.186, 0.196, 0.181, 0.180, 0.196, 0.186, 0.187, 0.196],
    ]
).T


def codes(result):
    return [warning.code for warning in result.warnings]


def test_arsenic_example():
    result = homogeneity(ARSENIC, sigma_pt_pct=15, stability=[[0.191, 0.198], [0.190, 0.196]])
    assert (result.mean, result.s_within, result.s_between, result.limit) == approx(
        (0.18715, 0.00556, 0.00060, 0.00842), abs=5e-6
    )
    assert (result.sufficient, result.stability.stable, codes(result)) == (True, True, [])
    assert result.stability.difference == approx(0.0066)


@pytest.mark.parametrize(("items", "f1", "f2"), [(7, 2.10, 1.43), (10, 1.88, 1.01), (20, 1.59, 0.57)])
def test_duplicates_follow_the_formulas_and_the_table_of_the_standard(items, f1, f2):
    rng = np.random.default_rng(items)
    pairs = rng.normal(0, 2, (items, 1)) + rng.normal(0, 1, (items, 2))
    within = (np.diff(pairs) ** 2).sum() / (2 * items)
    result = homogeneity(pairs, sigma_pt=3)
    assert result.s_between**2 == approx(pairs.mean(axis=1).var(ddof=1) - within / 2)
    assert result.expanded_limit**2 == approx(f1 * 0.9**2 + f2 * within, rel=4e-3)
    moved = homogeneity(5 - 2 * rng.permutation(pairs), sigma_pt=6)
    assert (moved.s_between, moved.expanded_limit) == approx((2 * result.s_between, 2 * result.expanded_limit))


def test_unlike_or_unstable_items_fail():
    items = [[10 + i, 10.1 + i] for i in range(10)]
    result = homogeneity(items, sigma_pt=1, stability=[[9, 9.1], [9.2, 9.1]])
    verdicts = result.sufficient, result.sufficient_expanded, result.stability.stable, result.stability.stable_expanded
    assert verdicts == (False,) * 4


def test_a_pass_that_rests_on_a_wild_pair_is_flagged():
    result = homogeneity([*ARSENIC, [0.12, 0.25]], sigma_pt=0.028)
    assert result.sufficient
    assert codes(result) == ["negative_variance", "poor_repeatability", "outlying_replicates"]


@pytest.mark.parametrize(
    ("groups", "options"),
    [([[1, 2]], {"sigma_pt": 1}), ([[1], [2]], {"sigma_pt": 1}), (ARSENIC, {}), ([[-1, 1]] * 2, {"sigma_pt_pct": 5})],
)
def test_degenerate_checks_are_refused(groups, options):
    with pytest.raises(InvalidInput):
        homogeneity(groups, **options)
