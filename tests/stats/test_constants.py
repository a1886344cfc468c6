import math

import pytest
from scipy import integrate, special, stats

from app.errors import InvalidInput
from app.stats.constants import c4, d2, d3


def test_closed_forms_for_two_and_three_values():
    root_pi = math.sqrt(math.pi)
    exact = (2 / root_pi, math.sqrt(2 - 4 / math.pi), 3 / root_pi, math.sqrt(2 + (3 * 3**0.5 - 9) / math.pi))
    assert (d2(2), d3(2), d2(3), d3(3)) == pytest.approx(exact, rel=1e-12)


@pytest.mark.parametrize(("n", "printed"), [(5, (2.326, 0.864, 0.940)), (25, (3.931, 0.708, 0.990))])
def test_control_chart_tables(n, printed):
    assert (round(d2(n), 3), round(d3(n), 3), round(c4(n), 3)) == printed


@pytest.mark.parametrize("n", [4, 50, 1000, 1_000_000])
def test_d2_is_twice_the_expected_maximum(n):
    def beyond(x):
        return -math.expm1(n * special.log_ndtr(x)) - math.exp(n * special.log_ndtr(-x))

    assert d2(n) == pytest.approx(2 * integrate.quad(beyond, 0, 12, epsabs=1e-12)[0], rel=1e-9)


@pytest.mark.parametrize("n", [7, 200])
def test_d3_agrees_with_the_studentized_range(n):
    square = integrate.quad(lambda r: 2 * r * stats.studentized_range.sf(r, n, math.inf), 0, 14)[0]
    assert d3(n) == pytest.approx(math.sqrt(square - d2(n) ** 2), rel=1e-8)


def test_c4_follows_its_expansion_for_large_samples():
    assert c4(10**6) == pytest.approx(1 - 1 / 4e6, abs=1e-11)


@pytest.mark.parametrize("n", [1, 2.5, math.nan, 10**10])
def test_an_impossible_size_is_refused(n):
    with pytest.raises(InvalidInput, match="group size"):
        d2(n)
