import numpy as np
import pytest
from pytest import approx

from app.errors import InvalidInput
from app.stats.pt_scores import PtResult, pt_scores
from app.stats.robust import robust


def figures(score):
    return score.z, score.z_prime, score.zeta, score.en


def test_mercury_example():
    """ISO 13528:2015, annex E."""
    result = pt_scores([PtResult(value=0.013, expanded=0.003)], assigned=0.044, u_assigned=0.0041, sigma_pt=0.0066)
    assert figures(result.scores[0]) == approx((-4.70, -3.99, -7.10, -3.55), abs=0.005)
    assert [warning.code for warning in result.warnings] == ["assigned_uncertain"]


def test_each_uncertainty_keeps_its_own_coverage_factor():
    (score,) = pt_scores([PtResult(value=15, expanded=3, k=3)], assigned=10, u_assigned=1, k_assigned=4).scores
    assert figures(score) == approx((None, None, 5 / 2**0.5, 1))


def test_a_score_on_a_limit_is_rated_as_the_standard_says():
    results = [PtResult(value=value, u=0.1) for value in (0.9, 0.91, 1.0)]
    scores = pt_scores(results, assigned=0.7, u_assigned=0, sigma_pt=0.1).scores
    assert [score.z_rating for score in scores] == ["satisfactory", "questionable", "unsatisfactory"]
    assert [score.en_rating for score in scores] == ["satisfactory", "unsatisfactory", "unsatisfactory"]


@pytest.mark.parametrize("seed", range(3))
def test_consensus_scores_ignore_shift_scale_and_order(seed):
    values = np.random.default_rng(seed).normal(10, 1, 15)
    first = pt_scores(PtResult(value=value, u=0.5) for value in values)
    moved = pt_scores(PtResult(value=4 * value - 9, u=2) for value in values[::-1])
    assert (first.assigned, first.sigma_pt, first.consensus) == (robust(values).mean, robust(values).s, True)
    assert np.array([figures(s) for s in moved.scores[::-1]]) == approx(np.array([figures(s) for s in first.scores]))


def test_nothing_is_divided_by_zero_or_scored_against_a_guess():
    assert figures(pt_scores([PtResult(value=1, u=0)], assigned=0, u_assigned=0).scores[0]) == (None,) * 4
    for results in [PtResult(value=1)], [PtResult(value=1, assigned=1), PtResult(value=2), PtResult(value=3)]:
        with pytest.raises(InvalidInput, match="assigned"):
            pt_scores(results, sigma_pt=1)
