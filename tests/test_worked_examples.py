"""The published examples in sample_data/examples, against their printed figures."""

import math

import GTC
import pytest

from app.stats.budget.propagation import propagate
from app.stats.budget.spec import Budget
from scripts.worked_examples import PAGE, SOURCES, figures, page, requests
from tests.helpers import ok

EXAMPLES = {f"{name} {key}": each for name, source in SOURCES.items() for key, each in source["examples"].items()}
BY_THE_GUM = [
    name
    for name, each in EXAMPLES.items()
    if each["calculation"] == "budget" and each["request"].get("method", "gum") == "gum"
]


@pytest.mark.parametrize("name", EXAMPLES)
def test_the_printed_figures_are_matched_or_the_difference_is_explained(name):
    differing = [figure for figure in figures(EXAMPLES[name]) if not figure.agrees]
    assert bool(differing) == ("note" in EXAMPLES[name]), differing


@pytest.mark.parametrize("name", BY_THE_GUM)
def test_gtc_combines_the_same_inputs_to_the_same_u(name):
    budget = Budget.model_validate(EXAMPLES[name]["request"])
    table = propagate(budget)
    known = {row.name: GTC.ureal(row.value, row.u, independent=False) for row in table.inputs} | {"pi": math.pi}
    for each in budget.correlations:
        GTC.set_correlation(each.r, *(known[name] for name in each.inputs))
    for quantity, formula in {**budget.intermediates, "result": budget.model}.items():
        known[quantity] = eval(formula.replace("^", "**"), {}, known)  # the repository's own sample formulas
    assert (table.value, table.u) == pytest.approx((known["result"].x, known["result"].u), rel=1e-9)


def test_each_request_can_be_posted_as_it_stands(demo_api):
    for example in EXAMPLES.values():
        for _, request, _ in requests(example):
            assert ok(demo_api.post(f"/calc/{example['calculation']}", json=request))["clause"]


def test_the_page_shows_todays_figures():
    assert PAGE.read_text(encoding="utf-8") == page(), "run: python -m scripts.worked_examples"
