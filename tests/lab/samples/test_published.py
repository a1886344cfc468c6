"""The demo's published methods, against arithmetic done here from the sources' figures."""

from math import hypot, sqrt

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from app.lab.samples.published import published_methods
from app.lab.validation.methods import pinned
from app.paths import bundled
from tests.helpers import ok

ROOT_3 = sqrt(3)


def results(file):
    return pd.read_csv(bundled("sample_data") / f"{file}.csv")


def polyester():
    labs = results("real/polyester").groupby("lab").value
    return 2 * sqrt(labs.mean().var() + labs.var().mean() / 2)


def shrinkage():
    mean_range = results("real/shrinkage").groupby("run").value.agg(np.ptp).mean()
    return stats.t.ppf(0.975, 20 * 1.8) * mean_range / 1.69 / ROOT_3


def formaldehyde(x):
    return 2 * hypot(0.017 * x, 0.0266 * x + 1.394, 3.04 * sqrt(0.417 + (x / 100 - 1.238) ** 2 / 5.21), 1 / sqrt(12))


def elongation():
    lengths = 100 * (0.034 + 0.156 * 0.017) / 20.034  # with r = −1 the two terms add
    return 2 * hypot(lengths, 15.6 * 0.0495 / sqrt(50))


def amine(*relative):
    """The relative u, with annex J's terms for mass, flask, stock, pipette, standard's flask and two peak areas."""
    return hypot(*relative, 0.01, 0.00414, 0.01, 0.01312, 0.00378, 0.03 / ROOT_3, 0.03 / ROOT_3)


def odour():
    scatter = 0.2546 / 6.11, 0.5693 / 23.61
    u = hypot(*scatter, 0.0189, 0.004892, 0.006079, 0.003044, 0.004812)
    return stats.t.ppf(0.975, u**4 / sum(each**4 / 6 for each in scatter)) * u * (100 - 74.12)


def fibre(x):
    return 2 * hypot(np.interp(x, [2.3, 3.4, 5.4, 10.1, 12.1], [0.293, 0.347, 0.39, 0.575, 0.563]), 0.115)


def wool(x):
    return 2 * x * hypot(0.0157 / 2, 0.005 / ROOT_3)


# The method and the result; then the printed U, and U by the source's route.
EXPECTED = {
    ("pH", 6.9): (0.14, 2 * 0.2 / 2.8),
    **{("wool-length", x): (printed, wool(x)) for x, printed in {70: 1.16, 100: 1.66, 150: 2.49}.items()},
    ("polyester", 64.1): (0.61, polyester()),
    ("cotton-length", 31.76): (0.64, 2 * hypot(0.405 / ROOT_3, 0.38 / ROOT_3)),
    ("thread-density", 158): (1.2, 2 * 10 / 5 * 0.62 / sqrt(5)),
    ("shrinkage-within-check", 5.9): (0.3, shrinkage()),
    **{
        ("formaldehyde", x): (printed, formaldehyde(x))
        for x, printed in {20: 6.22, 75: 8.36, 100: 9.66, 120: 10.79, 300: 22.21, 500: 35.6}.items()
    },
    ("fibre-tenacity", 5.71): (0.33, 2 * 5.71 * hypot(0.137 / sqrt(50), 0.01 / ROOT_3, 0.021)),
    ("fibre-elongation", 15.6): (0.2, elongation()),
    ("breaking-force", 782): (23.76, 2 * hypot(25.3 / sqrt(5), 782 * 0.005 / ROOT_3, 5 / ROOT_3)),
    ("4-aminobiphenyl", 23.2): (3.8, 2 * 23.2 * amine(1.69 / 23.15)),
    ("benzidine", 373): (83.4, 2 * 373 * amine(37.71 / 372.3, 0.013, 0.004)),
    ("o-toluidine", 385): (81.9, 3 * 385 * amine(98 / 2.06 / 2 / 385.25, 0.013, 0.004)),
    ("odour-reduction", 74.12): (11, odour()),
    ("pesticide", 1): (0.68, 2 * hypot(0.27, 0.28 / sqrt(42) / 0.9, 0.2)),
    **{("crude-fibre", x): (printed, fibre(x)) for x, printed in {2.5: 0.62, 5: 0.8, 10: 0.12}.items()},
}


def test_the_look_up_gives_the_u_of_the_sources_route(demo_api):
    found = {(key, x): ok(demo_api.get(f"/methods/{key}/uncertainty?value={x}"))["expanded"] for key, x in EXPECTED}
    assert found == pytest.approx({case: ours for case, (_, ours) in EXPECTED.items()}, rel=0.001)


def test_the_sample_data_hold_the_printed_u_and_that_of_this_arithmetic():
    for column, field in enumerate(("printed", "expected")):
        methods = published_methods().items()
        written = {(key, float(x)): float(u) for key, each in methods for x, u in getattr(each, field).items()}
        # They have five digits.
        assert written == pytest.approx({case: row[column] for case, row in EXPECTED.items()}, rel=5e-5)


@pytest.mark.parametrize(
    ("case", "s", "n", "replicates"),
    [(("4-aminobiphenyl", 23.2), 1.69, 10, 1), (("benzidine", 373), 37.71, 10, 1), (("o-toluidine", 385), 42.45, 4, 4)],
)
def test_on_replicates_alone_the_pinned_auto_is_students_interval(case, s, n, replicates):
    # auto's weak prior on the spread moves U by a percent or two.
    key, x = case
    assert float(pinned().methods[key].expected[str(x)]) == pytest.approx(
        stats.t.ppf(0.975, n - 1) * s / sqrt(replicates), rel=0.02
    )


def test_the_second_route_to_ph_is_a_saved_budget(demo_api):
    table = ok(demo_api.post("/budgets/pH-term-by-term/table", json={}))
    expected = 2 * hypot(0.0827 / sqrt(2), 0.02 / ROOT_3, 0.02 / 1.98, 0.05 / ROOT_3)
    assert table["expanded"] == pytest.approx(expected, rel=0.001)


def test_the_derived_results_are_those_of_the_real_files():
    derived, counts = results("published/results").groupby("method"), results("real/fabric-density")
    counts = counts.query("gauge_cm == 5").assign(value=lambda rows: 2 * rows.value)
    for key, source in ("thread-density", counts), ("shrinkage-within-check", results("real/shrinkage")):
        ours, theirs = (rows[["material", "run", "value"]].astype(str) for rows in (derived.get_group(key), source))
        assert ours.to_numpy().tolist() == theirs.to_numpy().tolist()
