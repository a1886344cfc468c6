import numpy as np
import pytest

from app.errors import InvalidInput
from app.stats.bias_check import bias_check
from app.stats.series import Series

STUDY = {"s_repeatability": 3, "s_reproducibility": 5}


@pytest.mark.parametrize(("mean", "in_control"), [(109.9, True), (110, False), (89, False)])
def test_the_bias_must_lie_strictly_inside_the_limit(mean, in_control):
    result = bias_check(Series(mean=mean, s=6, n=4), 100, **STUDY)
    assert (result.s_between_labs, result.limit, result.in_control) == (4, 10, in_control)


def test_about_95_in_100_laboratories_like_the_studys_pass():
    rng = np.random.default_rng(1)
    passed = [bias_check(rng.normal(rng.normal(100, 4), 3, 10), 100, **STUDY).in_control for _ in range(2000)]
    assert np.mean(passed) == pytest.approx(0.954, abs=0.015)


def test_a_pass_that_rests_on_a_vague_mean_is_flagged():
    result = bias_check([100, 160], 100, **STUDY)
    assert (result.in_control, [w.code for w in result.warnings]) == (True, ["few_results"])


def test_reproducibility_below_repeatability_is_refused():
    with pytest.raises(InvalidInput, match="at least as large"):
        bias_check([1, 2], 1, s_repeatability=2, s_reproducibility=1)
