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
