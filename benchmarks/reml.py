"""Nested REML beside R's lme4, on the same simulated results: 5,000 days × 4 runs × 5, a tenth missing.

    python -m benchmarks.reml

Needs `Rscript` with lme4 (Debian: r-cran-lme4). Both sides start from labelled results in memory, and each time is
the least CPU time of several fits. Exits with 1 if a target is missed.
"""

import argparse
import sys
import time
import tracemalloc
from collections.abc import Callable

import numpy as np
import pandas as pd

from app.lab.calculations.variance_components import VARIANCE_COMPONENTS
from app.stats.variance_components import VarianceComponents, variance_components
from benchmarks._r import run_r

TERMS = ("day", "day:run")
TARGET_RATIO = 5
# lme4 stops by a tolerance of its own, short of the optimum.
TARGET_AGREEMENT = 1e-3
TARGET_MEMORY_GROWTH = 1.25

LME4 = """
suppressMessages(library(lme4))
arguments <- commandArgs(TRUE)
results <- read.csv(arguments[1], colClasses = c("factor", "factor", "numeric"))
seconds <- Inf
for (i in seq_len(as.integer(arguments[2]))) {
  used <- system.time(fit <- lmer(value ~ (1 | day) + (1 | day:run), results))
  seconds <- min(seconds, used[["user.self"]] + used[["sys.self"]])
}
parts <- VarCorr(fit)
cat(format(packageVersion("lme4")), sprintf("%.17g", c(seconds, parts$day, parts$`day:run`, sigma(fit)^2)))
"""


def simulate(days: int) -> pd.DataFrame:
    random = np.random.default_rng(5725)
    run = np.repeat(np.arange(days * 4), 5)
    value = 100 + random.normal(0, 1.5, days)[run // 4] + random.normal(0, 1, days * 4)[run]
    value += random.normal(0, 2, run.size)
    kept = np.sort(random.choice(run.size, run.size * 9 // 10, replace=False))
    labels = {"day": (run // 4).astype(str), "run": (run % 4).astype(str)}
    return pd.DataFrame({**labels, "value": value.round(3)}).iloc[kept]


def library_call(results: pd.DataFrame) -> Callable[[], VarianceComponents]:
    values, factors = results["value"].to_numpy(), {name: results[name].tolist() for name in ("day", "run")}
    return lambda: variance_components(values, factors, TERMS, estimator="reml")


def request_call(results: pd.DataFrame) -> Callable[[], VarianceComponents]:
    body = {"rows": results.to_dict("records"), "terms": TERMS, "estimator": "reml"}
    return lambda: VARIANCE_COMPONENTS.run(VARIANCE_COMPONENTS.request.model_validate(body))


def cpu_seconds(call: Callable[[], object], repeats: int) -> float:
    times = []
    for _ in range(repeats):
        start = time.process_time()
        call()
        times.append(time.process_time() - start)
    return min(times)


def peak_bytes_per_result(results: pd.DataFrame) -> float:
    call = library_call(results)
    tracemalloc.start()
    call()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    print(f"peak memory of the fit, {len(results):,} results: {peak / 1e6:.1f} MB, {peak / len(results):.0f} B each")
    return peak / len(results)


def lme4(results: pd.DataFrame, repeats: int) -> tuple[str, float, list[float]]:
    """Its version, CPU seconds and variances."""
    version, seconds, *variances = run_r(LME4, results, str(repeats)).split()
    return version, float(seconds), [float(variance) for variance in variances]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--days", type=int, default=5000)
    parser.add_argument("--repeats", type=int, default=5)
    options = parser.parse_args()

    results = simulate(options.days)
    version, peer_seconds, peer_variances = lme4(results, options.repeats)
    fit = library_call(results)()
    seconds = cpu_seconds(library_call(results), options.repeats)
    request_seconds = cpu_seconds(request_call(results), options.repeats)
    ratio = peer_seconds / seconds
    print(f"{len(results):,} simulated results; least CPU time of {options.repeats} fits")
    print(f"lme4 {version}: {peer_seconds:.3f} s")
    print(f"topdown: {seconds:.3f} s, {ratio:.1f} times as fast (target {TARGET_RATIO})")
    print(f"topdown, with request checks: {request_seconds:.3f} s, {peer_seconds / request_seconds:.1f} times")

    gaps = []
    for component, peer in zip(fit.components, peer_variances, strict=True):
        gaps.append(abs(component.variance / peer - 1))
        print(f"{component.term:>8}: {component.variance:.8f}, lme4 {peer:.8f}, relative difference {gaps[-1]:.0e}")
    per_result = [peak_bytes_per_result(table) for table in (results, simulate(4 * options.days))]

    targets = {
        "speed": ratio >= TARGET_RATIO,
        "agreement": fit.converged and max(gaps) <= TARGET_AGREEMENT,
        "linear memory": per_result[1] <= TARGET_MEMORY_GROWTH * per_result[0],
    }
    print("; ".join(f"{name}: {'met' if met else 'MISSED'}" for name, met in targets.items()))
    return 0 if all(targets.values()) else 1


if __name__ == "__main__":
    sys.exit(main())
