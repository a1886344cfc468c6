import numpy as np
import pytest

from app.stats.evaluation.assess import assess
from app.stats.evaluation.recipe import MethodFacts, Recipe
from app.stats.observations import Observations
from tests.stats.evaluation.simulated import controls, crm, joined, rounds, severities


def found(assessment, code):
    return next(each for each in assessment.findings if each.code == code)


def test_healthy_results_have_no_finding():
    assert assess(crm(runs=60)).findings == ()


@pytest.mark.parametrize("shift", [np.linspace(0, 6, 60), np.repeat([0, 0, 6], 20)], ids=["ramp", "step"])
def test_a_moving_mean_is_drift_with_its_size(shift):
    drift = found(assess(controls(runs=60, shift=shift)), "drift")
    assert (drift.severity, drift.material) == ("serious", "QC")
    assert drift.evidence["change"] == pytest.approx(6, abs=2)


def test_recent_runs_beyond_the_action_limits_are_out_of_control():
    shift = np.zeros(40)
    shift[[35, 38]] = 9, -9
    signal = found(assess(controls(runs=40, shift=shift)), "out_of_control")
    assert (signal.severity, signal.observation_ids) == ("serious", (71, 72, 77, 78))


def test_a_slipped_decimal_point_is_named_and_stays_in_u():
    results = controls(replicates=3)
    clean = assess(results).typical.u
    results.values[10] *= 10
    assessment = assess(results)
    assert (found(assessment, "outliers").severity, found(assessment, "outliers").observation_ids) == ("serious", (11,))
    assert assessment.typical.u > 10 * clean


def test_two_outliers_do_not_mask_each_other():
    results = controls(replicates=1, runs=20)
    results.values[[3, 4]] += 12
    assert found(assess(results), "outliers").observation_ids == (4, 5)


def test_correlated_runs_count_as_fewer():
    assessment = assess(controls(runs=80, s_run=0.1, shift=3 * np.sin(np.arange(80) / 3)))
    assert found(assessment, "serial_correlation").evidence["effective_runs"] < 20


def test_lots_that_change_together_hide_the_reagent_lot():
    lots = np.repeat(list("ABC"), 10)
    assert "lots_confounded" in severities(assess(controls(lot=lots, reagent_lot=lots)))


def test_few_rounds_and_unstated_reference_uncertainties_are_named():
    assessment = assess(joined(controls(), rounds([101, 99.5], 100)))
    assert severities(assessment) == {"few_pt_rounds": "warning", "no_reference_uncertainty": "warning"}


def test_one_round_in_twenty_just_outside_u_is_chance():
    u = assess(crm()).typical.u
    assessment = assess(joined(crm(), rounds([100] * 19 + [100 + 2.3 * u], 100, u_reference=0)))
    assert severities(assessment) == {"pt_contradicts": "info"}


@pytest.mark.parametrize(("target", "expected"), [(2, {"above_target": "serious"}), (5, {})])
def test_u_is_held_against_the_target(target, expected):
    assert severities(assess(crm(), method=MethodFacts(target_expanded_pct=target))) == expected


def test_levels_far_from_the_evidence_are_named():
    assessment = assess(crm(), Recipe(at=[100, 900]), MethodFacts(range_low=1, range_high=1000))
    assert severities(assessment) == {"extrapolated": "warning", "range_not_covered": "warning"}


def test_findings_come_most_severe_first_with_an_action_in_both_languages():
    findings = assess(Observations.of([5.1, 5.3], kind="control")).findings
    assert [each.severity for each in findings] == ["serious", "warning"]
    assert all(each.action.in_language("zh") != each.action for each in findings)
