import itertools

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import optimize, stats

from app.errors import InvalidInput
from app.stats.variance_components import MAX_CROSSED_LEVELS, fit_components, variance_components

DESIGNS = [
    ["a"],
    ["a", "a:b"],
    ["a", "a:b", "a:b:c"],
    ["a", "b"],
    ["a", "b", "a:b"],
    ["a", "a:b", "c"],
    ["a", "b", "c", "a:b", "a:c"],
]
every_design = pytest.mark.parametrize("terms", DESIGNS, ids=" ".join)
both_estimators = pytest.mark.parametrize("estimator", ["anova", "reml"])


def simulated(terms, seed=1, kept=0.7, sds=(0, 0.5, 2)):
    rng = np.random.default_rng(seed)
    rows = pd.DataFrame(itertools.product(range(4), range(3), range(3), range(2)), columns=[*"abc", "replicate"])
    rows = rows.sample(frac=kept, random_state=seed)
    effects = [z @ rng.normal(0, rng.choice(sds), z.shape[1]) for z in indicators(rows, terms)[:-1]]
    return rows.assign(value=(sum(effects) + rng.normal(50, 1, len(rows))).round(3))


def indicators(rows, terms):
    return [*(np.eye(len(rows))[rows.groupby(term.split(":")).ngroup()] for term in terms), np.eye(len(rows))]


def fitted(rows, terms, **options):
    return variance_components(rows["value"], {name: rows[name].tolist() for name in rows}, terms, **options)


def codes(result):
    return [warning.code for warning in result.warnings]


def dense_reml(variances, kernels, y):
    """The textbook deviance on the full covariance matrix, its gradient, and Fisher's information."""
    v = np.tensordot(variances, kernels, 1)
    inverse = np.linalg.inv(v)
    p = inverse - np.outer(inverse.sum(0), inverse.sum(0)) / inverse.sum()
    pk, py = p @ kernels, p @ y
    deviance = np.linalg.slogdet(v)[1] + np.log(inverse.sum()) + y @ py
    return deviance, pk.trace(axis1=1, axis2=2) - kernels @ py @ py, np.einsum("aij,bji->ab", pk, pk) / 2


@both_estimators
def test_published_dyestuff_yields(estimator):
    # Davies and Goldsmith, Statistical Methods in Research and Production: six batches, five preparations each.
    yields = [1545, 1440, 1440, 1520, 1580, 1540, 1555, 1490, 1560, 1495, 1595, 1550, 1605, 1510, 1560]
    yields += [1445, 1440, 1595, 1465, 1545, 1595, 1630, 1515, 1635, 1625, 1520, 1455, 1450, 1480, 1445]
    result = variance_components(yields, {"batch": np.arange(30) // 5}, ["batch"], estimator=estimator)
    assert result.variances == approx({"batch": 1764.05, "residual": 2451.25}, rel=1e-10)
    df = 4215.3**2 / ((11271.5 / 5) ** 2 / 5 + (0.8 * 2451.25) ** 2 / 24)
    assert (result.df_repeatability, result.df_intermediate) == approx((24, df))
    assert result.s_intermediate_interval == approx(np.sqrt(df * 4215.3 / stats.chi2.ppf([0.975, 0.025], df)))


@every_design
def test_anova_equals_sequential_projections_of_the_full_design_matrix(terms):
    rows = simulated(terms)
    y, zs = rows["value"].to_numpy(), indicators(rows, terms)
    spans = [np.hstack([np.ones((y.size, 1)), *zs[:end]]) for end in range(len(zs) + 1)]
    steps = np.diff([x @ np.linalg.pinv(x, rcond=1e-9) for x in spans], axis=0)
    expected = np.linalg.solve([[np.trace(z.T @ step @ z) for z in zs] for step in steps], steps @ y @ y)
    result = fitted(rows, terms, estimator="anova")
    assert [row.df for row in result.anova] == approx(steps.trace(axis1=1, axis2=2))
    assert list(result.variances.values()) == approx(expected.clip(0), rel=1e-7)
    assert ("negative_variance" in codes(result)) == (expected < 0).any()


@every_design
@pytest.mark.parametrize("seed", range(3))
def test_reml_is_the_bounded_optimum_of_the_textbook_likelihood(terms, seed):
    rows = simulated(terms, seed)
    y, kernels = rows["value"].to_numpy() - 50, np.array([z @ z.T for z in indicators(rows, terms)])
    result = fitted(rows, terms)
    ours = np.array(list(result.variances.values()))
    deviance, gradient, information = dense_reml(ours, kernels, y)
    bounds = [(0, None)] * len(terms) + [(0.01, None)]
    peer = optimize.minimize(lambda v: dense_reml(v, kernels, y)[:2], np.ones(ours.size), jac=True, bounds=bounds)
    assert result.converged
    assert deviance <= peer.fun + 1e-9
    assert gradient[ours > 0] == approx(0, abs=1e-7)
    assert ("variance_on_boundary" in codes(result)) == (ours == 0).any()
    doubt = np.linalg.inv(information[np.ix_(ours > 0, ours > 0)]).sum()
    assert result.df_total == approx(2 * ours.sum() ** 2 / doubt)


@every_design
@both_estimators
def test_shift_scale_and_order_change_nothing(terms, estimator):
    rows = simulated(terms, 7)
    base = fitted(rows, terms, estimator=estimator)
    shifted = rows.assign(value=[float(f"1000000000{value:06.3f}") for value in rows["value"]])
    for changed, factor in [(shifted, 1), (rows.assign(value=rows["value"] * -1e-9), 1e18), (rows[::-1], 1)]:
        result = fitted(changed, terms, estimator=estimator)
        assert {term: factor * v for term, v in result.variances.items()} == approx(base.variances, rel=1e-9)
        assert result.df_total == approx(base.df_total)


def test_on_the_boundary_reml_pools_what_anova_cuts_off():
    arguments = [9, 11, 11, 9, 10, 10], {"run": list("aabbcc")}, ["run"]
    assert variance_components(*arguments).variances == {"run": 0, "residual": approx(0.8)}
    assert variance_components(*arguments, estimator="anova").variances == {"run": 0, "residual": approx(4 / 3)}


def test_reml_says_when_it_has_not_converged():
    rows = simulated(["a", "b"], sds=[2])
    fit = fit_components(rows["value"], {"a": rows["a"], "b": rows["b"]}, max_iterations=0)
    assert (fit.converged, codes(fit)) == (False, ["not_converged"])


@both_estimators
@pytest.mark.parametrize("labels", ["aaaaaa", "xxyyzz", "uvwxyz"], ids=["one level", "same as run", "one result each"])
def test_a_term_that_the_design_cannot_separate_is_null_and_named(labels, estimator):
    factors = {"run": list("aabbcc"), "operator": list(labels)}
    result = variance_components([1, 3, 5, 7, 9, 11], factors, ["run", "operator"], estimator=estimator)
    assert result.variances == {"run": approx(15), "operator": None, "residual": approx(2)}
    assert "term_not_separable" in codes(result)
    assert (result.s_repeatability is None) == (labels == "uvwxyz")


def test_each_measure_of_precision_holds_its_own_terms():
    rows = simulated(["a", "a:b", "c"], sds=[2]).rename(columns={"a": "lab", "b": "day", "c": "sample"})
    result = fitted(rows, ["sample", "lab", "lab:day"])
    measures = [result.s_repeatability, result.s_intermediate, result.s_reproducibility, result.s_total]
    assert np.square(measures) == approx(np.cumsum(list(result.variances.values())[::-1]))
    assert fitted(rows, ["day"]).s_reproducibility is None
    assert fitted(rows, ["lab"]).s_intermediate is None


@both_estimators
def test_variances_are_pooled_within_materials_whatever_their_levels(estimator):
    factors = {"run": list("aabbcc") * 2, "level": [1] * 6 + [2] * 6}
    values = [1, 3, 5, 7, 9, 11, 901, 903, 905, 907, 909, 911]
    result = variance_components(values, factors, ["run"], within=["level"], estimator=estimator)
    assert (result.variances, result.df_repeatability) == (approx({"run": 15, "residual": 2}), approx(6))


@both_estimators
def test_replicates_that_agree_exactly_leave_a_residual_of_zero(estimator):
    result = variance_components([1, 1, 2, 2, 6, 6], {"run": list("aabbcc")}, ["run"], estimator=estimator)
    assert result.variances == {"run": approx(7), "residual": 0}
    assert "zero_spread" in codes(result)


@pytest.mark.parametrize("terms", [["a", "a:b"], ["a", "b", "a:b"]], ids=" ".join)
@pytest.mark.parametrize("sd", [1e2, 1e4, 1e6, 1e8])
def test_reml_is_right_or_says_otherwise_when_variances_differ_hugely(terms, sd):
    rows = simulated(terms, kept=1, sds=[0])
    rows["value"] += sd * rows["a"] ** 2 + 3 * rows["b"] + rows["a"] * rows["b"] ** 2
    exact = fitted(rows, terms, estimator="anova").variances
    try:
        result = fitted(rows, terms)
    except InvalidInput as error:
        assert (error.code, sd > 1e4) == ("not_converged", True)
    else:
        assert result.variances == approx(exact, rel=1e-4) if result.converged else sd > 1e4


def test_intervals_cover_the_true_precision_about_as_often_as_they_claim():
    rng, run = np.random.default_rng(5), np.arange(80) // 2
    covered = 0
    for _ in range(300):
        values = rng.normal(0, 1, 20)[run // 2] + rng.normal(0, 1, 40)[run] + rng.normal(0, 1, 80)
        result = variance_components(values, {"day": run // 2, "run": run}, ["day", "run"], estimator="anova")
        covered += result.s_intermediate_interval[0] < 3**0.5 < result.s_intermediate_interval[1]
    assert covered / 300 == approx(0.95, abs=0.035)


@pytest.mark.parametrize(
    ("terms", "code"),
    [
        (["a", "a"], "invalid_term"),
        (["a:"], "invalid_term"),
        (["residual"], "invalid_term"),
        (["shift"], "unknown_factor"),
        ([f"f{i}" for i in range(17)], "too_many_terms"),
    ],
)
def test_bad_terms_are_refused(terms, code):
    with pytest.raises(InvalidInput) as caught:
        fitted(simulated(["a"]), terms)
    assert caught.value.code == code


def test_a_large_hierarchy_is_fitted_but_too_many_crossed_levels_are_refused():
    rng, index = np.random.default_rng(1), np.arange(40 * MAX_CROSSED_LEVELS)
    values = rng.normal(0, 2, index.size)[index // 8] + rng.normal(0, 1, index.size)
    fit = fit_components(values, {"day": index // 8, "run": index // 2})
    assert fit.variances == approx({"day": 4, "run": 0, "residual": 1}, rel=0.05, abs=0.03)
    with pytest.raises(InvalidInput) as caught:
        fit_components(values, {"day": index // 8, "operator": index % 3})
    assert caught.value.code == "design_too_large"


def test_many_terms_on_very_many_cells_are_refused():
    rng = np.random.default_rng(1)
    with pytest.raises(InvalidInput) as caught:
        fit_components(rng.normal(size=90_000), {f"f{i}": rng.integers(4, size=90_000) for i in range(16)})
    assert caught.value.code == "design_too_large"
