import pandas as pd
import pytest

from app.errors import InvalidInput
from app.stats.observations import Observations

HOUR, DAY = 3600, 86400


@pytest.mark.parametrize(
    ("columns", "runs"),
    [
        ({"run": ["a", "b", "a", "b"]}, [0, 1, 0, 1]),
        ({"time": [0, 0, DAY, DAY + 60]}, [0, 0, 1, 2]),
        ({"run": "1", "time": [0, HOUR, DAY, DAY + HOUR]}, [0, 0, 1, 1]),
        ({}, [0, 1, 2, 3]),
        ({"kind": "replicate", "material": ["s1", "s1", "s2", "s2"]}, [0, 0, 1, 1]),
        ({"kind": "replicate", "material": "s1", "time": [0, 300, DAY, DAY + 300]}, [0, 0, 1, 1]),
        ({"kind": "interlab", "lab": ["A", "B", "A", "B"]}, [0, 1, 0, 1]),
    ],
    ids=["label", "time", "labels restart daily", "neither", "samples", "minutes apart", "laboratories"],
)
def test_results_are_sorted_into_runs(columns, runs):
    assert Observations.of([1, 2, 3, 4], **{"kind": "control", **columns}).runs.tolist() == runs


def test_groups_cross_their_factors_and_keep_unlabelled_results():
    results = Observations.of([1, 2, 3, 4], material=["a", "b", "a", "a"], operator=["x", "x", None, "x"])
    assert [group.tolist() for group in results.groups("material", "operator")] == [[1, 4], [2], [3]]


def test_a_day_is_the_laboratorys_own():
    columns = Observations.of([1, 2], time=[17 * HOUR, None]).columns
    assert Observations(columns, "Asia/Shanghai").labels("day").tolist() == ["1970-01-02", None]


def test_an_unknown_factor_is_refused_with_the_known_ones():
    with pytest.raises(InvalidInput, match=r"'opertor'.*operator"):
        Observations.of([1, 2]).codes("opertor")


def frame(**columns):
    return pd.DataFrame({"value": [5.1, 5.3], "kind": "control", **columns})


@pytest.mark.parametrize(
    "times",
    [
        ["1970-01-02 08:00", "1970-01-01T09:00:00"],
        ["1970-01-02T00:00Z", "1970-01-01T01:00Z"],
        pd.to_datetime(["1970-01-02 08:00", "1970-01-01 09:00"]),
    ],
)
def test_a_pandas_table_is_read_in_order_of_time(times):
    table = frame(measured_at=times, material=["QC", None], run=[7, 8], reference=[None, 5], id=["a", "b"])
    found = Observations.from_frame(table.set_axis([9, 9]), timezone="Asia/Shanghai")
    assert (found.values.tolist(), found.numbers("time").tolist()) == ([5.3, 5.1], [3600, 86400])
    assert (found.labels("material").tolist(), found.labels("run").tolist()) == ([None, "QC"], ["8", "7"])
    assert (found.columns["id"].tolist(), found.numbers("reference")[0]) == ([2, 1], 5)


@pytest.mark.parametrize(
    ("columns", "at_fault"),
    [
        ({"value": [5.1, None]}, "value"),
        ({"value": ["5.1", "<0.05"]}, "value"),
        ({"value": [5.1, float("inf")]}, "value"),
        ({"qualifier": [None, "<"]}, "qualifier"),
        ({"kind": "QC"}, "kind"),
        ({"method": ["lead", "tin"]}, "method"),
        ({"unit": ["mg/L", "ug/L"]}, "unit"),
        ({"measured_at": ["03/04/2026", "03/05/2026"]}, "measured_at"),
        ({"date": ["2026-03-04", "2026-03-05"]}, "date"),
        ({"when": pd.to_datetime(["2026-03-04", "2026-03-05"])}, "when"),
        ({"time": [1, 2]}, "time"),
    ],
)
def test_a_pandas_table_that_could_be_misread_is_refused(columns, at_fault):
    with pytest.raises(InvalidInput) as refusal:
        Observations.from_frame(frame(**columns))
    assert refusal.value.problems[0].column == at_fault
