import numpy as np
import pytest
from pydantic import TypeAdapter
from scipy import optimize

from app.errors import InvalidInput
from app.stats.level_model import LevelModel, level_model

# Eurachem/CITAC guide, table A6.2
FIBRE, S_FIBRE = np.array([2.3, 12.1, 5.4, 3.4, 10.1]), np.array([0.293, 0.563, 0.39, 0.347, 0.575])
LEVELS = np.array([0.5, 2, 10, 40, 200])
TRUTHS = {
    "constant": np.full(5, 0.3),
    "proportional": 0.02 * LEVELS,
    "quadrature": np.hypot(0.1, 0.02 * LEVELS),
    "linear": 0.1 + 0.02 * LEVELS,
    "power": 0.1 * LEVELS**0.5,
}


def codes(result):
    return [warning.code for warning in result.warnings]


def test_published_formaldehyde_line():
    # CNAS report on uncertainty in textile testing, table G.3
    fit = level_model([30.3, 139.6, 360, 397.3], [2.284, 5.044, 10.664, 12.294], model="linear", weighting="none")
    assert (round(fit.s0, 3), round(fit.s1, 4)) == (1.394, 0.0266)


@pytest.mark.parametrize(("model", "order"), [("linear", 1), ("quadrature", 2)])
def test_iterated_weights_agree_with_repeated_polyfit(model, order):
    x, y = FIBRE**order, S_FIBRE**order
    fitted = y
    for _ in range(50):
        fitted = np.polyval(np.polyfit(x, y, 1, w=1 / fitted), x)
    assert level_model(FIBRE, S_FIBRE, model=model, at=FIBRE).predictions == pytest.approx(fitted ** (1 / order))


@pytest.mark.parametrize(
    ("model", "curve"),
    [
        ("linear", lambda a, b: a + b * FIBRE),
        ("quadrature", lambda a, b: np.hypot(a, b * FIBRE)),
        ("power", lambda a, b: a * FIBRE**b),
    ],
)
def test_likelihood_agrees_with_a_general_optimiser(model, curve):
    df = np.array([3, 50, 8, 20, 2])

    def loss(logs):
        variances = curve(*np.exp(logs)) ** 2
        return df @ (S_FIBRE**2 / variances + np.log(variances))

    best = optimize.minimize(loss, [-1, -2], method="Nelder-Mead", options={"xatol": 1e-9, "fatol": 1e-13})
    fit = level_model(FIBRE, S_FIBRE, df, model=model, weighting="likelihood", at=FIBRE)
    assert fit.predictions == pytest.approx(curve(*np.exp(best.x)), rel=1e-5)


@pytest.mark.parametrize("model", [*TRUTHS, "auto"])
def test_a_change_of_unit_scales_the_predictions(model):
    plain = level_model(FIBRE, S_FIBRE, [20] * 5, model=model, at=[4])
    scaled = level_model(FIBRE[::-1] * 1e-9, S_FIBRE[::-1] * 1e-9, [20] * 5, model=model, at=[4e-9])
    assert scaled.predictions[0] * 1e9 == pytest.approx(plain.predictions[0])


@pytest.mark.parametrize("model", TRUTHS)
def test_auto_finds_a_well_measured_model_and_it_survives_json(model):
    fit = level_model(LEVELS, TRUTHS[model], [1000] * 5)
    adapter = TypeAdapter(LevelModel)
    revived = adapter.validate_json(adapter.dump_json(fit.curve))
    assert (revived.model, codes(fit)) == (model, [])
    assert [revived.predict(level) for level in LEVELS] == pytest.approx(TRUTHS[model])


@pytest.mark.parametrize("model", ["constant", "proportional", "quadrature", "linear"])
def test_auto_without_degrees_of_freedom_judges_by_scatter(model):
    assert level_model(LEVELS, TRUTHS[model] * [1.01, 0.99, 1, 1.01, 0.99]).model == model


@pytest.mark.parametrize("model", ["constant", "proportional"])
def test_auto_seldom_rejects_a_true_simple_model(model):
    rng = np.random.default_rng(1)
    chosen = [level_model(LEVELS, TRUTHS[model] * np.sqrt(rng.chisquare(10, 5) / 10), [10] * 5) for _ in range(400)]
    assert np.mean([fit.model == model for fit in chosen]) > 0.9


def test_auto_says_when_no_model_fits():
    fit = level_model([1, 2, 3, 4], [1, 5, 1, 5], [100] * 4)
    assert "poor_fit" in codes(fit)
    assert "reject every model" in fit.reason


def test_a_negative_intercept_is_dropped_and_the_slope_refitted():
    x, s = np.array([10, 50, 100, 200]), np.array([0.1, 2, 5, 12])
    fit = level_model(x, s, model="linear", weighting="none")
    assert (fit.s0, fit.s1, codes(fit)) == (0, pytest.approx(x @ s / (x @ x)), ["negative_coefficient"])


def test_a_level_without_spread_is_left_out_with_a_warning():
    fit = level_model([1, 10, 100], [0, 1, 10], [9, 9, 9])
    assert (fit.model, fit.s1, codes(fit)) == ("proportional", pytest.approx(0.1), ["zero_spread"])


def test_a_blank_rules_out_the_proportional_model():
    assert level_model([0, 10, 100], [0.01, 1, 10], [20] * 3).predict(0) == pytest.approx(0.01, rel=0.01)


def test_predictions_outside_the_levels_are_flagged():
    assert codes(level_model(FIBRE, S_FIBRE, model="linear", at=[50])) == ["extrapolated"]


@pytest.mark.parametrize(
    ("arguments", "model", "code"),
    [
        (([5, 5], [1, 2]), "linear", "too_few_levels"),
        (([0, 5], [1, 2]), "proportional", "zero_level"),
        (([1, 5], [1, 2], [3]), "auto", "bad_levels"),
        (([1, 5], [1, -2]), "auto", "bad_levels"),
        (([1, 5], [1, 2]), "cubic", "unknown_option"),
    ],
)
def test_refusals_name_their_cause(arguments, model, code):
    with pytest.raises(InvalidInput) as refusal:
        level_model(*arguments, model=model)
    assert refusal.value.code == code
