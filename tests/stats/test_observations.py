import io

import pandas as pd
import pyarrow as pa
import pytest

from app.errors import InvalidInput
from app.ingest.export import write_csv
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
    ("cells", "labels"),
    [
        ([7, None], ["7", None]),
        ([7.0, " 7 "], ["7", "7"]),
        (["", " "], [None, None]),
        ([1.5, 20260304.0], ["1.5", "20260304"]),
        (pd.Categorical([7.0, None]), ["7", None]),
        (pd.array([True, None], "boolean"), ["True", None]),
    ],
)
def test_a_label_is_the_same_whatever_type_pandas_gave_it(cells, labels):
    assert Observations.from_frame(frame(run=cells)).labels("run").tolist() == labels


@pytest.mark.parametrize(
    ("times", "in_utc"),
    [
        (["2026-03-28T12:00+01:00", "2026-03-29T12:00+02:00"], ["2026-03-28T11:00Z", "2026-03-29T10:00Z"]),
        (["2026-03-28", "2026-03-29 12:00-05:00"], ["2026-03-27T23:00Z", "2026-03-29T17:00Z"]),
        (["2026-03-29 02:30", "2026-10-25 02:30"], ["2026-03-29T01:30Z", "2026-10-25T00:30Z"]),
    ],
    ids=["two offsets", "one offset", "clocks change"],
)
def test_times_are_read_across_a_change_of_the_clocks(times, in_utc):
    found = Observations.from_frame(frame(measured_at=times), timezone="Europe/Berlin")
    assert found.numbers("time").tolist() == [pd.Timestamp(time).timestamp() for time in in_utc]


def test_fields_are_found_in_the_index_and_under_capitals():
    table = frame(Material=["a", "b"], measured_at=["1970-01-02", "1970-01-03"], **{"Reagent lot": 3, "基质": "soil"})
    found = Observations.from_frame(table.set_index(["measured_at", "Material"]))
    assert [found.labels(name)[1] for name in ("material", "reagent_lot", "matrix")] == ["b", "3", "soil"]
    assert found.numbers("time").tolist() == [DAY, 2 * DAY]


def test_a_further_column_is_taken_if_it_is_named_or_does_not_vary():
    found = Observations.from_frame(frame(Oven=["a", "b"], site="north"), factors=["Oven"])
    assert [found.labels(name).tolist() for name in ("Oven", "site")] == [["a", "b"], ["north", "north"]]


def test_blanks_are_left_out_even_if_they_are_no_numbers():
    found = Observations.from_frame(frame(kind=["blank", "control"], value=["<0.05", "5.3"]))
    assert (found.values.tolist(), found.columns["id"].tolist()) == ([5.3], [2])


def test_an_expanded_uncertainty_is_divided_by_its_factor():
    table = frame(u_reference=[0.3, None], expanded_reference=[None, 0.2], k_reference=[None, 2])
    assert Observations.from_frame(table).numbers("u_reference").tolist() == [0.3, 0.1]


@pytest.mark.parametrize("options", [{}, {"dtype": str, "keep_default_na": False}, {"dtype_backend": "pyarrow"}])
def test_an_export_is_read_without_its_excluded_rows(options):
    rows = {
        "kind": ["pt"] * 3,
        "value": [5.1, 51, 5.3],
        "robust": [True, None, False],
        "attributes": ['{"Matrix": "soil", "run": "x"}', None, None],
        "exclusion_reason": [None, "Mistyped", None],
    }
    export = b"".join(write_csv([pa.table(rows)], timezone="UTC"))
    found = Observations.from_frame(pd.read_csv(io.BytesIO(export), **options))
    assert (found.values.tolist(), found.columns["id"].tolist()) == ([5.1, 5.3], [1, 3])
    assert (found.numbers("robust").tolist(), found.runs.tolist()) == ([1, 0], [0, 1])
    assert [found.labels(name).tolist() for name in ("matrix", "attributes.run")] == [["soil", None], ["x", None]]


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
        ({"measured_at": [2026.1, 2026.5]}, "measured_at"),
        ({"reference": pd.to_datetime(["2026-03-04", "2026-03-05"]), "measured_at": "2026-03-04"}, "reference"),
        ({"Method": ["lead", "tin"]}, "method"),
        ({"run": 1, "Run": 2}, "run"),
        ({"value.1": [5.2, 5.4]}, "value"),
        ({"expanded_reference": 0.2}, "k_reference"),
        ({"attributes": "soil"}, "attributes"),
        ({"Analyte": ["lead", "tin"]}, "Analyte"),
    ],
)
def test_a_pandas_table_that_could_be_misread_is_refused(columns, at_fault):
    with pytest.raises(InvalidInput) as refusal:
        Observations.from_frame(frame(**columns))
    assert refusal.value.problems[0].column == at_fault
