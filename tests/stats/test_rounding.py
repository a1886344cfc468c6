import random
from fractions import Fraction

import pytest

from app.errors import InvalidInput
from app.stats.rounding import round_result


@pytest.mark.parametrize(
    ("value", "expanded", "options", "expected"),
    [
        (2.675, 0.125, {}, ("2.68", "0.12")),
        (2.665, 0.135, {}, ("2.66", "0.14")),
        (1.23456, 0.0996, {}, ("1.23", "0.10")),
        (4.87, 0.0962, {"digits": 1}, ("4.9", "0.1")),
        (1234.5, 99.1, {"mode": "up"}, ("1230", "100")),
        (782, 23.76, {"digits": 1, "mode": "up"}, ("780", "30")),
        (1, 0.1 + 0.2, {"mode": "up"}, ("1.00", "0.30")),
        (1, 0.300001, {"mode": "up"}, ("1.00", "0.31")),
        (0.000123456, 4e-6, {}, ("0.0001235", "0.0000040")),
        (-0.004, 0.5, {}, ("0.00", "0.50")),
        (3, 250, {}, ("0", "250")),
        (60.25, 1.3, {"interval": 0.5}, ("60.0", "1.5")),
        (-60.75, 1.1, {"interval": 0.5, "mode": "up"}, ("-61.0", "1.5")),
        (830, 41, {"interval": 20}, ("840", "40")),
        (200, 10, {"interval": 0.1}, ("200.0", "10.0")),
        (1e30, 1e-30, {"digits": 1}, ("1" + "0" * 30 + "." + "0" * 30, "0." + "0" * 29 + "1")),
    ],
)
def test_rounding_is_on_decimal_digits(value, expanded, options, expected):
    rounded = round_result(value, expanded, **options)
    assert (rounded.value, rounded.expanded) == expected


def test_the_value_agrees_with_exact_fractions():
    rng = random.Random(1)
    for _ in range(500):
        value = Fraction(rng.randrange(-(10**6), 10**6, 5), 1000)
        assert Fraction(round_result(float(value), 0.25).value) == round(value, 2)


def test_u_never_rounds_to_zero():
    rounded = round_result(7.04, 0.02, interval=0.1)
    assert (rounded.expanded, [w.code for w in rounded.warnings]) == ("0.1", ["interval_too_coarse"])


def test_rounding_u_well_down_warns():
    assert [w.code for w in round_result(5, 0.149, digits=1).warnings] == ["rounded_down"]


@pytest.mark.parametrize("changes", [{"expanded": 0}, {"value": float("nan")}, {"digits": 3}, {"interval": -1}])
def test_bad_input_is_refused(changes):
    with pytest.raises(InvalidInput):
        round_result(**{"value": 1, "expanded": 0.1} | changes)
