import math
from dataclasses import replace

import numpy as np
import pytest

from app.errors import InvalidInput
from app.lab.calculations import calculations
from app.lab.calculations.declaration import StoredRows
from app.stats.observations import Observations

DAY = 86400


def analyse(name, rows, *, group_by=None, scale="ratio", **options):
    calculation = calculations()[name]
    stored = StoredRows(rows, tuple(group_by or calculation.stored.group_by or ()), options, scale)
    result = calculation.run(calculation.request.model_validate({**calculation.stored.build(stored), **options}))
    return replace(result, warnings=[warning.code for warning in (*stored.warnings, *result.warnings)])


def refusal(name, rows, **options):
    with pytest.raises(InvalidInput) as caught:
        analyse(name, rows, **options)
    return caught.value.code


def two_samples(factor):
    """Two runs in duplicate on each of two samples that lie 100 apart."""
    values = [10, 12, 14, 16, 110, 112, 114, 116]
    return Observations.of(values, kind="control", run=list("11221122"), **{factor: list("AAAABBBB")})


@pytest.mark.parametrize("factor", ["material", "lot"])
def test_a_difference_between_samples_is_never_spread(factor):
    rows = two_samples(factor)
    assert analyse("pooled-sd", rows).s ** 2 == pytest.approx(20 / 3)
    assert analyse("pooled-sd", rows, group_by=["run"]).s ** 2 == pytest.approx(2)
    assert analyse("duplicates", rows).s ** 2 == pytest.approx(2)
    assert analyse("range", rows).s == pytest.approx(math.sqrt(math.pi))
    assert analyse("anova", rows).s_between ** 2 == pytest.approx(7)
    assert analyse("level-model", rows).s0 == pytest.approx(3)
    assert analyse("nordtest", rows, relative=False).u_rw == pytest.approx(3)
    assert refusal("compare-means", rows, group_by=["run"]) == "mixed_materials"
    assert refusal("bias", rows, reference=12) == "mixed_materials"


def test_anova_says_when_it_pools_materials_and_compares_them_when_asked():
    assert analyse("anova", two_samples("material")).warnings == ["pooled_materials"]
    assert analyse("anova", two_samples("material"), group_by=["material"]).ms_between == pytest.approx(20000)


def test_results_without_the_factor_are_not_a_group():
    rows = Observations.of([1, 2, 5, 6, 99], kind="control", operator=["A", "A", "B", "B", None])
    result = analyse("anova", rows, group_by=["operator"])
    assert (result.groups, result.warnings) == (2, ["unlabelled_results"])
    assert refusal("anova", rows, group_by=["instrument"]) == "unknown_factor"


@pytest.mark.parametrize(
    "columns",
    [
        {"material": list("aabb")},
        {"material": list("aabb"), "run": list("1212")},
        {"material": "S1", "time": [0, 60, DAY, DAY + 60]},
        {"run": list("1122")},
        {"time": [0, 0, 600, 600]},
    ],
)
def test_routine_samples_are_told_apart_however_they_are_labelled(columns):
    rows = Observations.of([10, 12, 50, 52], kind="replicate", **columns)
    assert [analyse(name, rows).s ** 2 for name in ("duplicates", "pooled-sd")] == pytest.approx([2, 2])


def test_routine_results_that_name_no_sample_are_flagged():
    assert analyse("pooled-sd", Observations.of([10, 12, 50, 52], kind="replicate")).warnings == ["unnamed_samples"]


def test_groups_that_are_not_pairs_are_left_out_or_refused():
    rows = Observations.of([1, 3, 7, 8, 9, 20], kind="replicate", material=list("aabbbc"))
    result = analyse("duplicates", rows)
    assert (result.n, result.warnings) == (1, ["not_pairs"])
    assert refusal("duplicates", rows.where(np.arange(2, 6))) == "not_pairs"


def test_a_pair_is_ordered_by_its_replicate_labels():
    rows = Observations.of([10, 11, 21, 20], kind="replicate", material=list("aabb"), replicate=list("1221"))
    assert analyse("duplicates", rows, estimator="sd_of_differences").s == 0


def test_bias_counts_each_run_once():
    rows = Observations.of([10, 12, 13, 15], kind="crm", run=list("1122"), reference=12, u_reference=2)
    result = analyse("bias", rows)
    assert (result.n, result.bias, result.u_bias, result.warnings) == (2, 0.5, pytest.approx(2.5), ["run_means"])


def test_another_reference_does_not_inherit_the_rows_uncertainty():
    result = analyse("bias", Observations.of([10, 12], kind="crm", reference=12, u_reference=2), reference=11)
    assert (result.bias, result.u_reference, result.warnings) == (0, 0, ["no_reference_uncertainty"])


@pytest.mark.parametrize(
    ("name", "options"), [("bias", {}), ("bias-check", {"s_repeatability": 1, "s_reproducibility": 2})]
)
def test_bias_needs_exactly_one_reference_material(name, options):
    rows = Observations.of([10, 11, 50, 51], kind="crm", material=list("aabb"), reference=[10, 10, 50, 50])
    assert refusal(name, rows, **options) == "mixed_materials"
    assert refusal(name, Observations.of([10, 11], kind="crm"), **options) == "no_reference"
    assert analyse(name, rows.where(np.array([2, 3])), **options).bias == 0.5


def test_equal_spikes_give_a_bias_in_the_methods_unit():
    rows = Observations.of([14, 28], kind="recovery", material=list("ab"), reference=10, unspiked=[5, 20])
    result = analyse("bias", rows)
    assert (result.bias, result.recovery_pct) == (-1.5, 85)


def test_unequal_references_give_recoveries_or_on_an_interval_scale_differences():
    rows = Observations.of([9, 16], kind="pt", material=list("ab"), reference=[10, 20], u_reference=[0.1, 0.2])
    ratio, interval = analyse("bias", rows), analyse("bias", rows, scale="interval")
    assert (ratio.bias_pct, ratio.u_reference, ratio.warnings) == (-15, pytest.approx(0.5**0.5), ["as_recoveries"])
    assert (interval.bias, interval.bias_pct, interval.warnings) == (-2.5, None, ["as_differences"])


def test_compare_means_takes_two_groups_in_the_order_of_their_labels():
    rows = Observations.of([5, 7, 1, 3, 9, 9], kind="control", instrument=list("BBAACC"))
    result = analyse("compare-means", rows.where(np.arange(4)))
    assert (result.labels, result.difference) == (("A", "B"), -4)
    assert refusal("compare-means", rows) == "not_two_groups"


def test_compare_means_counts_each_run_once():
    rows = Observations.of(range(8), kind="control", run=list("11223344"), lot=list("AAAABBBB"))
    result = analyse("compare-means", rows, group_by=["lot"])
    assert (result.df, result.warnings) == (2, ["run_means"])


def test_routine_duplicates_are_binned_into_a_level_model():
    rng = np.random.default_rng(1)
    levels = np.repeat(np.geomspace(0.5, 500, 1000), 2)
    values = rng.normal(levels, np.hypot(0.1, 0.02 * levels))
    fit = analyse("level-model", Observations.of(values, kind="replicate", material=np.repeat(np.arange(1000), 2)))
    assert (fit.model, fit.s0, fit.s1) == ("quadrature", pytest.approx(0.1, rel=0.1), pytest.approx(0.02, rel=0.1))
    assert "repeatability_only" in fit.warnings


def test_nordtest_takes_a_given_u_rw_in_place_of_control_results():
    rows = Observations.of([10.3, 9.7], kind="recovery", reference=10, u_reference=0)
    assert analyse("nordtest", rows, u_rw_pct=4).u_pct == pytest.approx(5)
    assert analyse("nordtest", rows, u_rw=0.4).u == pytest.approx(0.5)


@pytest.mark.parametrize(
    ("name", "options"),
    [
        *[(name, {"relative": True}) for name in ("pooled-sd", "range", "duplicates", "nordtest")],
        ("nordtest", {"u_rw_pct": 1}),
        ("level-model", {"model": "proportional"}),
    ],
)
def test_nothing_is_relative_on_an_interval_scale(name, options):
    assert refusal(name, two_samples("material"), scale="interval", **options) == "interval_scale"


def test_an_interval_scale_gives_absolute_terms_by_itself():
    rows = Observations.of([0.9, 1, 1.1, 90, 100, 110], kind="control", material=list("aaabbb"))
    assert analyse("level-model", rows, scale="interval", model="auto").model == "constant"
    assert analyse("nordtest", rows, scale="interval").relative is False
