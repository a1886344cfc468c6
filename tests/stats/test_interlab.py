import numpy as np
import pytest
from pytest import approx
from scipy import stats

from app.errors import InvalidInput
from app.stats import consistency
from app.stats.interlab import interlab
from app.stats.interlab_study import Exclusion, interlab_study


def simulated(level=100.0, sizes=(2, 3, 3, 3, 1, 4, 3, 3, 2), seed=1):
    rng = np.random.default_rng(seed)
    return {f"L{i}": (level * rng.normal(rng.normal(1, 0.02), 0.01, n)).round(3) for i, n in enumerate(sizes)}


def codes(result):
    return [warning.code for warning in result.warnings]


@pytest.mark.parametrize(
    ("critical", "sizes", "printed", "digits"),
    [
        (consistency.cochran_critical, (8, 2), (0.680, 0.794), 3),
        (consistency.cochran_critical, (10, 3), (0.445, 0.536), 3),
        (consistency.grubbs_critical, (9,), (2.215, 2.387), 3),
        (consistency.grubbs_critical, (40,), (3.036, 3.381), 3),
        (consistency.double_grubbs_critical, (8,), (0.1101, 0.0563), 4),
        (consistency.double_grubbs_critical, (9,), (0.1492, 0.0851), 4),
        (consistency.mandel_h_indicator, (9,), (1.78, 2.13), 2),
        (consistency.mandel_k_indicator, (9, 2), (1.90, 2.29), 2),
    ],
)
def test_critical_values_match_the_tables_of_iso_5725_2(critical, sizes, printed, digits):
    assert [critical(*sizes, alpha=alpha) for alpha in (0.05, 0.01)] == approx(printed, abs=10.0**-digits)


@pytest.mark.parametrize("p", [4, 12, 60])
def test_simulated_normal_values_pass_the_double_grubbs_limit_at_its_stated_rate(p):
    x = np.sort(np.random.default_rng(p).normal(size=(40_000, p)))
    ratios = x[:, :-2].var(axis=1) * (p - 2) / (x.var(axis=1) * p)
    assert (ratios < consistency.double_grubbs_critical(p, alpha=0.05)).mean() == approx(0.025, abs=0.0025)


def test_unequal_cells_follow_the_standards_sums():
    labs = simulated()
    n, means = np.array([x.size for x in labs.values()]), np.array([x.mean() for x in labs.values()])
    t1, t2, t3, t4, t5 = n @ means, n @ means**2, n.sum(), n @ n, sum(x.var() * x.size for x in labs.values())
    within = t5 / (t3 - 9)
    between = ((t2 * t3 - t1**2) / (t3 * 8) - within) * t3 * 8 / (t3**2 - t4)
    result = interlab(labs)
    assert (result.mean, result.s_repeatability**2, result.s_between_labs**2) == approx((t1 / t3, within, between))
    assert result.reproducibility_limit == approx(2.8 * (within + between) ** 0.5)
    assert list(result.mandel_h.values()) == approx(stats.zscore(means, ddof=1))
    variances = {lab: x.var(ddof=1) for lab, x in labs.items() if x.size > 1}
    assert result.cochran.statistic == approx(max(variances.values()) / sum(variances.values()))
    assert result.mandel_k["L0"] ** 2 == approx(variances["L0"] / np.mean(list(variances.values())))
    assert result.mandel_k["L4"] is None
    assert "unequal_cells" in codes(result)


@pytest.mark.parametrize("seed", range(3))
def test_shift_scale_and_order_change_nothing(seed):
    def figures(labs, unit=1):
        r = interlab(labs)
        return r.s_reproducibility / unit, r.cochran.statistic, r.double_grubbs_low.statistic, r.mandel_h["L1"]

    labs = simulated(50, seed=seed)
    shifted = {lab: [float(f"1000000000{value:.3f}") for value in x] for lab, x in labs.items()}
    assert figures(shifted) == approx(figures(labs), rel=1e-10)
    assert figures({lab: x * 1e-12 for lab, x in labs.items()}, 1e-12) == approx(figures(labs), rel=1e-10)
    assert figures({lab: x[::-1] for lab, x in reversed(labs.items())}) == approx(figures(labs), rel=1e-10)


def test_two_laboratories_that_mask_each_other_are_flagged_and_still_count():
    labs = simulated(sizes=[2] * 9) | {"X": [140, 141], "Y": [141, 142]}
    result = interlab(labs)
    assert (result.grubbs_high.verdict, result.double_grubbs_high.verdict) == ("none", "outlier")
    assert (result.double_grubbs_high.labs, result.labs) == (("Y", "X"), 11)
    assert "outlier" in codes(result)


def test_means_that_are_equal_on_paper_give_no_outlier():
    result = interlab({"A": [0.1, 0.5], "B": [0.2, 0.4], "C": [0.3, 0.3], "D": [0.0, 0.6]})
    assert (result.grubbs_high, result.s_between_labs, set(result.mandel_h.values())) == (None, 0, {None})


def test_a_study_finds_precision_in_proportion_to_the_level():
    study = interlab_study({str(x): simulated(x, [3] * 30, seed=x) for x in (1, 10, 100, 1000)})
    assert (study.repeatability_model.model, study.repeatability_model.s1) == ("proportional", approx(0.01, rel=0.15))
    assert study.reproducibility_model.predict(100) == approx(5**0.5, rel=0.2)


def test_exclusions_remove_a_laboratory_a_cell_or_one_result():
    low, high = simulated(10), simulated(100)
    exclude = ["L0", Exclusion("L1", "low"), Exclusion("L2", "high", 3)]
    study = interlab_study({"low": low, "high": high}, exclude=exclude)
    del low["L0"], low["L1"], high["L0"]
    high["L2"] = high["L2"][:2]
    assert [level.cells for level in study.levels] == [interlab(low).cells, interlab(high).cells]


@pytest.mark.parametrize(
    ("labs", "exclude", "code"),
    [
        ({"A": [1, 2], "B": []}, [], "too_few_labs"),
        ({"A": [1], "B": [2]}, [], "no_replicates"),
        ({"A": [1, 2], "B": [2, 3]}, ["C"], "unknown_exclusion"),
        ({"A": [1, 2], "B": [2, 3]}, [Exclusion("A", "1", 3)], "unknown_exclusion"),
    ],
)
def test_refusals(labs, exclude, code):
    with pytest.raises(InvalidInput) as caught:
        interlab_study({"1": labs}, exclude=exclude)
    assert caught.value.code == code
