"""Evaluating and storing 1,000 methods through the API, against lme4 fitting the same data in memory."""

from benchmarks._r import run_r
from benchmarks.service import (
    DATABASES,
    METHODS,
    as_csv,
    empty_database,
    report,
    running_service,
    seconds,
    simulated_results,
)

LME4_LOOP = """
suppressMessages(library(lme4))
results <- read.csv(commandArgs(TRUE)[1], colClasses = c(run = "factor"))
methods <- split(results, results$method)
cat(system.time(for (one in methods) lmer(value ~ 1 + (1 | run), one))[["elapsed"]])
"""


def main() -> None:
    results = simulated_results()
    data, peer = as_csv(results), float(run_r(LME4_LOOP, results))
    for name in DATABASES:
        with empty_database(name) as url, running_service(url) as service:
            service.upload(data)
            ours = seconds(service.evaluate_all)
        report(f"{name}: evaluating against lme4", METHODS / ours, METHODS / peer, "methods/s", at_least=3)


if __name__ == "__main__":
    main()
