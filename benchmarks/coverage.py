"""How often U covers the true error, beside the usual spreadsheet, and how often findings are right.

Run `python -m benchmarks.coverage [--labs 1000] [--seed 1]`. The figures do not depend on the machine.
"""

import argparse
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from app.stats.evaluation.assess import assess
from app.stats.evaluation.recipe import MethodFacts, Recipe
from app.stats.observations import Observations
from benchmarks.laboratories import FURTHER_SCENARIOS, SCENARIOS, Laboratory, Scenario

_FUTURE_RESULTS = 2000


@dataclass(frozen=True)
class Coverage:
    covered_pct: float
    standard_error: float
    spreadsheet_pct: float
    ratio: float
    """Of the median U to the spreadsheet's."""
    serious_pct: float


def laboratories(scenario: Scenario, count: int, seed: int) -> Iterator[Laboratory]:
    return (Laboratory(scenario, np.random.default_rng([seed, each])) for each in range(count))


def spreadsheet(results: Observations, level: float) -> float:
    """Nordtest by hand with k = 2: the overall s of the nearest control, lot by lot, and one CRM or the PT rounds."""
    crm, rounds, controls = (results.of_kind(kind) for kind in ("crm", "pt", "control"))
    control = min(controls.split("material") or [crm], key=lambda each: abs(each.values.mean() - level))
    variance = np.mean([lot.var(ddof=1) for lot in control.groups("lot")])
    known = crm if len(crm) else rounds
    deviations = known.values - known.numbers("reference")
    bias = deviations.mean() ** 2 + deviations.var(ddof=1) / len(crm) if len(crm) else np.mean(deviations**2)
    return 2 * float(np.sqrt(variance + (bias + known.numbers("u_reference")[0] ** 2) * (level / 100) ** 2))


def coverage(scenario: Scenario, labs: int, seed: int) -> Coverage:
    rows, level = [], scenario.checked_at - (scenario.zero_at or 0.0)
    recipe = Recipe(replicates=scenario.reported)
    method = MethodFacts(scale="ratio" if scenario.zero_at is None else "interval")
    for lab in laboratories(scenario, labs, seed):
        results = lab.measure()
        assessment, errors = assess(results, recipe, method), np.abs(lab.future_errors(_FUTURE_RESULTS))
        ours, theirs = assessment.curve.expanded(level), spreadsheet(results, scenario.checked_at)
        serious = any(each.severity == "serious" for each in assessment.findings)
        rows.append((np.mean(errors <= ours), np.mean(errors <= theirs), serious, ours, theirs))
    table = np.array(rows)
    (covered, by_sheet, serious_pct), (median, sheet_median) = 100 * table[:, :3].mean(0), np.median(table[:, 3:], 0)
    return Coverage(covered, 100 * table[:, 0].std() / np.sqrt(labs), by_sheet, median / sheet_median, serious_pct)


def detection(fault: str, size: float, labs: int, seed: int) -> float:
    """The percentage of laboratories in which the finding named `fault` appears. `size` is in s of one result."""
    scenario, found = replace(SCENARIOS["long"], runs=40, s_bias=0, u_ref=0.3), 0
    shape = np.linspace(0, 1, scenario.runs) if fault == "drift" else 1.0
    for lab in laboratories(scenario, labs, seed):
        results = lab.measure(shift=size * np.hypot(scenario.s_r, scenario.s_run) * shape)
        found += any(each.code == fault for each in assess(results).findings)
    return 100 * found / labs


def options(description: str | None, labs: int) -> tuple[int, int]:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--labs", type=int, default=labs, help="simulated laboratories in each scenario")
    parser.add_argument("--seed", type=int, default=1)
    given = parser.parse_args()
    return given.labs, given.seed


def print_coverage(scenarios: dict[str, Scenario], labs: int, seed: int) -> None:
    print("| Scenario | `auto` covers | Spreadsheet covers | Median U over the spreadsheet's | Serious finding |")
    print("| --- | --- | --- | --- | --- |")
    for name, scenario in scenarios.items():
        c = coverage(scenario, labs, seed)
        covered = f"{c.covered_pct:.1f} ± {c.standard_error:.1f} %"
        print(f"| {name} | {covered} | {c.spreadsheet_pct:.1f} % | {c.ratio:.2f} | {c.serious_pct:.1f} % |", flush=True)
    print()


def main() -> None:
    labs, seed = options(__doc__, 1000)
    for scenarios in SCENARIOS, FURTHER_SCENARIOS:
        print_coverage(scenarios, labs, seed)
    sizes = (0, 0.5, 1, 2, 3)
    print("| Finding | " + " | ".join(f"{size} s" for size in sizes) + " |\n|" + " --- |" * (len(sizes) + 1))
    for fault in ("drift", "significant_bias"):
        print(f"| `{fault}` | " + " | ".join(f"{detection(fault, s, labs, seed):.1f} %" for s in sizes) + " |")


if __name__ == "__main__":
    main()
