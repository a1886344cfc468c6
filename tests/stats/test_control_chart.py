import math

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from app.errors import InvalidInput
from app.stats.control_chart import control_chart

GROUPS = [[9, 10, 11], [10, 11, 12], [5, 10, 15]]


def points_of(chart):
    return [signal.point for signal in chart.signals]


def test_limits_match_the_tabulated_factors_of_iso_7870_2():
    by_range = control_chart(groups=GROUPS, chart="xbar_r", baseline=2)
    assert (by_range.upper - 10.5, by_range.spread.upper) == approx((1.023 * 2, 2.575 * 2), rel=1e-3)
    by_sd = control_chart(groups=GROUPS, chart="xbar_s", baseline=2)
    assert (by_sd.upper - 10.5, by_sd.spread.upper, by_sd.spread.lower) == approx((1.954, 2.568, 0), rel=1e-3)
    assert points_of(by_sd.spread) == [3]
    assert not by_sd.in_control
    singles = control_chart([1, 2, 1, 2])
    assert (singles.upper - 1.5, singles.spread.upper) == approx((2.66, 3.267), rel=1e-3)


def test_the_range_chart_has_the_nordtest_factors():
    chart = control_chart(groups=[[5, 5.5], [7, 11], [3]], chart="range", sd=1)
    assert (chart.center, chart.upper_warning, chart.upper) == approx((1.128, 2.833, 3.686), abs=1e-3)
    assert [(s.point, s.rule) for s in chart.signals] == [(2, "1_2s"), (2, "1_3s")]
    assert chart.points[2].statistic is None
    assert control_chart(groups=[[5, 5.5]], chart="range", center=chart.center).sigma == approx(1)


def test_unequal_subgroups_have_their_own_limits():
    chart = control_chart(
        groups=[[11.8], [11.8, 11.8, None, 11.8, 11.8]], chart="xbar_s", center=10, sd=1, rules="1_3s"
    )
    assert [point.upper for point in chart.points] == [13, 11.5]
    assert points_of(chart) == [2]
    estimated = control_chart(groups=[[0, 2], [1, 4, 7], [4]], chart="xbar_r")
    assert estimated.center == approx(3)
    assert estimated.sigma == approx((2 / 1.128379 + 6 / 1.692569) / 2)


def test_run_means_can_set_the_limits_of_a_means_chart():
    groups = [[mean - 0.1, mean + 0.1] for mean in (8, 12, 9, 11, 10)]
    assert "between_run_variation" in [w.code for w in control_chart(groups=groups, chart="xbar_r").warnings]
    chart = control_chart(groups=groups, chart="xbar_r", sigma="sd")
    assert (chart.upper, chart.spread.center) == approx((10 + 3 * math.sqrt(2.5), 0.2))


def test_gaps_keep_their_number_and_do_not_break_a_pattern():
    chart = control_chart([None, 2.5, None, 2.5], center=0, sd=1, rules="2_2s")
    assert points_of(chart) == [4]
    assert [point.n for point in chart.points] == [0, 1, 0, 1]
    assert control_chart([1, None, 3, 100], baseline=3).center == 2


@pytest.mark.parametrize("center", [0.7, 100.7, 1_000_000_000.7])
def test_a_point_on_a_decimal_limit_is_inside(center):
    values = [round(center + step, 2) for step in (0.3, -0.3, 0.31)]
    assert points_of(control_chart(values, center=center, sd=0.1, rules="1_3s")) == [3]


def test_ewma_agrees_with_pandas_and_its_limits_with_the_closed_form():
    values = np.random.default_rng(2).normal(10, 1, 30)
    chart = control_chart(values, chart="ewma", center=10, sd=1, weight=0.1, width=2.7)
    assert [p.statistic for p in chart.points] == approx(
        list(pd.Series([10, *values]).ewm(alpha=0.1, adjust=False).mean()[1:])
    )
    assert [p.upper for p in chart.points] == approx(10 + 2.7 * np.sqrt(0.1 / 1.9 * (1 - 0.81 ** np.arange(1, 31))))


def test_cusum_gathers_each_side_apart_and_a_sum_on_the_threshold_is_inside():
    chart = control_chart([13, 13, 11, 4], chart="cusum", center=10, sd=1)
    assert [(p.upper_sum, p.lower_sum) for p in chart.points] == [(2.5, 0), (5, 0), (5.5, 0), (0, 5.5)]
    assert points_of(chart) == [3, 4]


def test_levels_have_their_own_limits_and_share_their_runs():
    values = [9, 99, 10, 100, 11, 101, 12.5, 97.5]
    chart = control_chart(values, levels=["low", "high"] * 4, runs=[1, 1, 2, 2, 3, 3, 4, 4], baseline=3, sigma="sd")
    assert [(level.name, level.center, level.sigma) for level in chart.levels] == [("low", 10, 1), ("high", 100, 1)]
    assert [(s.point, s.rule) for s in chart.signals if s.severity == "reject"] == [(8, "R_4s")]
    assert chart.center is None


@pytest.mark.parametrize("kind", ["xbar_r", "xbar_s", "range", "ewma", "cusum"])
def test_signals_survive_a_shift_and_a_change_of_unit(kind):
    rng = np.random.default_rng(3)
    groups = [rng.normal(day > 25, 1 + 2 * (day > 35), rng.integers(2, 6)).round(2) for day in range(45)]
    plain = control_chart(groups=groups, chart=kind, baseline=25)
    moved = control_chart(groups=[(1e9 + 10 * group).round(1) for group in groups], chart=kind, baseline=25)
    assert plain.signals
    assert moved.signals == plain.signals
    assert moved.sigma == approx(10 * plain.sigma, rel=1e-10)


@pytest.mark.parametrize(
    ("options", "code"),
    [
        ({"values": [5, 5, 5]}, "zero_spread"),
        ({"values": [5]}, "too_few_values"),
        ({"values": [None]}, "too_few_values"),
        ({"values": [None, 1, 2], "baseline": 1}, "too_few_values"),
        ({"values": [1, 2], "baseline": 3}, "bad_baseline"),
        ({"values": [1, 2], "groups": [[1, 2]]}, "values_or_groups"),
        ({"values": [1, 2], "chart": "xbar_r"}, "no_replicates"),
        ({"values": [1, 2], "chart": "range", "sd": 1}, "no_replicates"),
        ({"values": [1, 2], "center": [1, 2, 3]}, "length_mismatch"),
        ({"values": [1, 2], "center": 1, "sd": 1, "baseline": 2}, "contradictory_options"),
        ({"groups": GROUPS}, "contradictory_options"),
    ],
)
def test_unsound_requests_are_refused(options, code):
    with pytest.raises(InvalidInput) as refusal:
        control_chart(**options)
    assert refusal.value.code == code
