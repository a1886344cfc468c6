import numpy as np
import pytest
from pytest import approx

from app.errors import InvalidInput
from app.stats.sampling import sampling

# Eurachem/CITAC, Measurement uncertainty arising from sampling (2019), example A2: lead in soil, mg/kg.
LEAD = np.array(
    [
        [787, 769, 811, 780],
        [338, 327, 651, 563],
        [289, 297, 211, 204],
        [662, 702, 238, 246],
        [229, 215, 208, 218],
        [346, 374, 525, 520],
        [324, 321, 77, 73],
        [56, 61, 116, 120],
        [189, 189, 176, 168],
        [61, 61, 91, 119],
    ]
).reshape(-1, 2, 2)


def sds(result):
    return np.array([result.s_target, result.s_sampling, result.s_analysis])


def codes(result):
    return [warning.code for warning in result.warnings]


def test_lead_in_soil_classical_and_on_logarithms():
    result = sampling(LEAD)
    assert (result.mean, *sds(result)) == approx((317.8, 197.55, 135.43, 17.99), abs=0.005)
    assert (result.uncertainty_factor, result.log.geometric_mean) == approx((2.62, 239.4), rel=1e-3)
    assert codes(result) == ["large_uncertainty"]


def test_lead_in_soil_robust():
    result = sampling(LEAD, robust=True)
    assert (result.mean, *sds(result), result.expanded_pct) == approx((297.31, 179.67, 123.81, 11.144, 83.63), rel=1e-4)


def test_an_unbalanced_design_solves_the_expected_sums_of_squares():
    rng = np.random.default_rng(2)
    sizes = [(2, 1), (2, 2), (3,), (1, 1, 2), (2, 1), (2, 1)]
    targets = [[t + rng.normal(0, 3) + rng.normal(0, 1, n) for n in ns] for ns in sizes for t in [rng.normal(50, 9)]]
    y = np.concatenate([results for target in targets for results in target])
    counts = [[y.size], [sum(ns) for ns in sizes], [n for ns in sizes for n in ns], [1] * y.size]
    designs = [np.repeat(np.eye(len(level)), level, axis=0) for level in counts]
    forms = np.diff([z @ np.linalg.pinv(z) for z in designs], axis=0)
    expected = [[np.trace(form @ z @ z.T) for z in designs[1:]] for form in forms]
    assert sds(sampling(targets)) ** 2 == approx(np.linalg.solve(expected, [y @ form @ y for form in forms]))


@pytest.mark.parametrize("robust", [False, True])
def test_shift_scale_and_order(robust):
    first = sampling(LEAD, robust=robust)
    shuffled = np.random.default_rng(1).permutation(LEAD)[:, ::-1, ::-1]
    moved = sampling(100 - shuffled / 2, robust=robust)
    assert (sds(moved), moved.uncertainty_factor) == (approx(sds(first) / 2), None)
    assert sampling(shuffled / 1000, robust=robust).uncertainty_factor == approx(first.uncertainty_factor)
    assert sds(sampling(LEAD + 1e13, robust=robust)) == approx(sds(first), rel=1e-10)


@pytest.mark.parametrize("robust", [False, True])
def test_degenerate_results_are_explained(robust):
    alike = sampling([[[1, 3], [1, 3]], [[11, 13], [11, 13]]], robust=robust, scale="interval")
    assert (alike.s_sampling, alike.expanded_pct, codes(alike)) == (0, None, ["few_targets", "negative_variance"])
    equal = sampling(np.full((8, 2, 2), 0.1), robust=robust)
    assert (equal.expanded, equal.sampling_share_pct, codes(equal)) == (0, None, ["zero_spread"])


@pytest.mark.parametrize(
    ("targets", "robust", "code"),
    [
        (LEAD[:1], False, "too_few_groups"),
        (LEAD[:, :1], False, "too_few_groups"),
        ([*LEAD, []], False, "too_few_groups"),
        (LEAD[:, :, :1], False, "no_replicates"),
        ([*LEAD, [[1, 2], [3]]], True, "unbalanced_design"),
    ],
)
def test_designs_that_cannot_separate_the_terms_are_refused(targets, robust, code):
    with pytest.raises(InvalidInput) as refusal:
        sampling(targets, robust=robust)
    assert refusal.value.code == code
