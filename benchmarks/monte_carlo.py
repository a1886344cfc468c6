"""A million Monte Carlo trials, against bare NumPy drawing the same arrays and sorting one; and the memory used."""

import statistics
import tracemalloc
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from app.stats.budget.propagation import propagate
from app.stats.budget.spec import Budget
from benchmarks.service import report, seconds

TRIALS, ROUNDS = 1_000_000, 9
_NORMAL, _RECTANGULAR = {"value": 3, "u": 0.05}, {"value": 1, "half_width": 0.1}
_MANY = {f"x{index}": _NORMAL if index % 2 else _RECTANGULAR for index in range(24)}
BUDGETS: dict[str, dict[str, Any]] = {
    "one rectangular input": {"model": "x", "inputs": {"x": _RECTANGULAR}},
    "a ratio of 3 normal inputs": {"model": "a/(2*b - c)", "inputs": dict.fromkeys("abc", _NORMAL)},
    "6 inputs, with a logarithm": {
        "model": "1000*x0*x1/(x2*x3)*ln(x5/x4)",
        "inputs": dict(list(_MANY.items())[:6]),
    },
    "4 correlated inputs": {
        "model": "a*b/(c + d)",
        "inputs": dict.fromkeys("abcd", _NORMAL),
        "correlations": [{"inputs": pair, "r": 0.4} for pair in (["a", "b"], ["b", "c"], ["c", "d"])],
    },
    "a product of 24 inputs": {"model": "*".join(_MANY), "inputs": _MANY},
}


def bare(budget: Budget) -> None:
    """One array for each input, and one sort. The formula is not evaluated."""
    rng = np.random.default_rng(0)
    arrays = [
        rng.standard_normal(budget.trials) if given.u else rng.uniform(-1, 1, budget.trials)
        for given in budget.inputs.values()
    ]
    arrays[0].sort()


def peak_mb(work: Callable[[], object]) -> float:
    tracemalloc.start()
    try:
        work()
        return tracemalloc.get_traced_memory()[1] / 1e6
    finally:
        tracemalloc.stop()


def main() -> None:
    for name, fields in BUDGETS.items():
        budget = Budget(**fields, method="monte_carlo", trials=TRIALS)
        pair = partial(propagate, budget), partial(bare, budget)
        rounds = [[seconds(work) for work in pair] for _ in range(ROUNDS)]
        ours, peer = (1000 * statistics.median(times) for times in zip(*rounds, strict=True))
        report(f"{name}, time", ours, peer, "ms", at_most=2)
        report(f"{name}, peak memory", peak_mb(pair[0]), peak_mb(pair[1]), "MB")
    largest = Budget(**BUDGETS["6 inputs, with a logarithm"], method="monte_carlo", trials=10 * TRIALS)
    peak = peak_mb(partial(propagate, largest))
    report(
        "ten million trials, peak memory beside the results alone", peak, 8 * largest.trials / 1e6, "MB", at_most=1.5
    )


if __name__ == "__main__":
    main()
