import math

import numpy as np
import pytest

from app.errors import InvalidInput
from app.stats.anova import anova
from app.stats.nordtest_inputs import bias_inputs, nordtest_inputs
from app.stats.observations import Observations

RUNS = np.random.default_rng(1).normal(100, 2, (25, 1)) + np.random.default_rng(2).normal(0, 1, (25, 3))


def codes(result):
    return [warning.code for warning in result.warnings]


@pytest.mark.parametrize("replicates", [1, 3])
def test_replicates_within_runs_do_not_hide_variation_between_runs(replicates):
    rows = Observations.of(RUNS.ravel(), kind="control", run=np.repeat(np.arange(25), 3))
    inputs = nordtest_inputs(rows, relative=False, replicates=replicates)
    assert (inputs.s_control, codes(inputs)) == (pytest.approx(anova(RUNS, replicates=replicates).u), [])


def test_a_mean_of_a_whole_run_has_the_degrees_of_freedom_of_the_runs():
    rows = Observations.of(RUNS.ravel(), kind="control", run=np.repeat(np.arange(25), 3))
    assert nordtest_inputs(rows, replicates=3).df == pytest.approx(24)


@pytest.mark.parametrize("factor", ["lot", "material"])
def test_lots_and_materials_are_each_relative_to_their_own_mean(factor):
    rows = Observations.of([98, 100, 102, 490, 500, 510], kind="control", **{factor: list("AAABBB")})
    inputs = nordtest_inputs(rows)
    assert (inputs.s_control, inputs.df) == pytest.approx((2, 4))


def test_controls_of_unlike_spread_are_flagged():
    values = np.concatenate([RUNS[:, 0], RUNS[:, 1] - 90])
    assert codes(nordtest_inputs(Observations.of(values, kind="control", material=["A"] * 25 + ["B"] * 25))) == [
        "unequal_spread"
    ]


def test_routine_duplicates_are_added_unless_turned_off():
    rows = Observations.of([9, 10, 11, 50, 52], kind=["control"] * 3 + ["replicate"] * 2, material=list("QQQss"))
    assert nordtest_inputs(rows, relative=False).evaluate().u_rw == pytest.approx(math.sqrt(1 + 2))
    assert nordtest_inputs(rows, relative=False, duplicates=False).evaluate().u_rw == pytest.approx(1)


@pytest.mark.parametrize("kind", ["control", "replicate"])
def test_one_run_is_flagged_as_mere_repeatability(kind):
    assert codes(nordtest_inputs(Observations.of([9, 10, 11], kind=kind, run="1"))) == ["no_between_run_evidence"]


def test_a_crm_stands_in_for_a_missing_control_and_counts_by_runs():
    rows = Observations.of([10, 12, 12, 14], kind="crm", material="M", run=list("1122"), reference=[11, *[np.nan] * 3])
    inputs = nordtest_inputs(rows)
    assert "crm_as_control" in codes(inputs)
    assert [(crm.mean, crm.s**2, crm.n) for crm in inputs.crm] == [pytest.approx((12, 2, 2))]


def test_replicates_in_a_pt_round_are_one_round():
    rows = Observations.of([10, 11, 20], kind="pt", material=list("aab"), reference=[10, 10, 21], robust=[1, 1, 0])
    assert [(pt.result, pt.robust) for pt in bias_inputs(rows).pt] == [(10.5, True), (20, False)]


def test_recoveries_are_net_of_the_unspiked_result():
    rows = Observations.of([14, 21], kind="recovery", reference=[10, 20], unspiked=[5, np.nan], u_reference=0.2)
    recovery = bias_inputs(rows).recovery
    assert (*recovery.values_pct, recovery.u_spike_pct) == pytest.approx((90, 105, 1.5))
    assert bias_inputs(rows, relative=False).recovery.biases == (-1, 1)


def test_rows_without_a_usable_reference_are_reported():
    inputs = bias_inputs(Observations.of([1, 2, 3], kind="pt", material=list("abc"), reference=[np.nan, 0, 3]))
    assert (len(inputs.pt), codes(inputs)) == (1, ["no_reference", "zero_reference"])


@pytest.mark.parametrize(("values", "code"), [([5], "no_precision_evidence"), ([-1, 0, 1], "zero_mean")])
def test_refusals_name_their_cause(values, code):
    with pytest.raises(InvalidInput) as refusal:
        nordtest_inputs(Observations.of(values, kind="control"))
    assert refusal.value.code == code
