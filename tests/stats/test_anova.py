import numpy as np
import pytest
from scipy import stats

from app.errors import InvalidInput
from app.stats.anova import anova

# CNAS report on uncertainty in textile testing, tables I.1 and I.2
FORCE = [[987, 916, 940, 999, 946], [981, 903, 907, 892, 925], [944, 923, 974, 925, 958], [964, 909, 1000, 936, 958]]


def test_published_breaking_force():
    result = anova(FORCE)
    assert (result.ms_between, result.ms_within, result.f, result.p_value) == pytest.approx(
        (1292.05, 1012.65, 1.27591, 0.316314), rel=1e-5
    )
    assert result.significant is False


def test_unequal_groups_agree_with_scipy():
    rng = np.random.default_rng(1)
    groups = [rng.normal(rng.normal(), 1, size) for size in (1, 2, 5, 9)]
    result = anova(groups)
    assert (result.f, result.p_value) == pytest.approx(tuple(stats.f_oneway(*groups)))
    assert result.n0 == pytest.approx((17 - 111 / 17) / 3)


def test_a_large_offset_costs_no_digits():
    shifted = [[float(f"1000000000000.{value:04}"[:-1]) for value in group] for group in FORCE]
    plain = [[value // 10 / 1000 for value in group] for group in FORCE]
    assert anova(shifted).f == pytest.approx(anova(plain).f, rel=1e-12)


def test_a_shift_between_strata_counts_nowhere():
    result = anova([*FORCE, *(np.array(FORCE) + 500)], strata="AAAABBBB")
    assert (result.df_between, result.s_between) == (6, pytest.approx(anova(FORCE).s_between))


def test_averaging_reduces_only_the_spread_within_groups():
    result = anova(FORCE, replicates=5)
    assert result.u == pytest.approx(np.std(np.mean(FORCE, axis=1), ddof=1))


def test_a_negative_component_becomes_zero_with_a_warning():
    result = anova([[9, 11], [11, 9], [10, 10]])
    assert (result.s_between, [w.code for w in result.warnings]) == (0, ["negative_variance"])


def test_f_is_undefined_without_spread_within_groups():
    result = anova([[0.1, 0.1], [0.3, 0.3]])
    assert (result.f, result.p_value, [w.code for w in result.warnings]) == (None, None, ["zero_spread"])


@pytest.mark.parametrize(
    ("groups", "strata", "code"),
    [
        ([[1, 2, 3]], None, "too_few_groups"),
        ([[1], [2]], None, "no_replicates"),
        ([[1, 2], [3, 4]], "AB", "too_few_groups"),
        ([[1, 2], [3, 4]], "A", "length_mismatch"),
    ],
)
def test_degenerate_designs_are_refused(groups, strata, code):
    with pytest.raises(InvalidInput) as refusal:
        anova(groups, strata=strata)
    assert refusal.value.code == code
