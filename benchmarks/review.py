"""How often the review of an approved evaluation raises a false alarm, and how soon it finds a real change.

Run `python -m benchmarks.review [--labs 200] [--seed 1]`. The figures do not depend on the machine.
"""

from dataclasses import replace
from statistics import median

from app.stats.evaluation.assess import assess
from app.stats.evaluation.review import review
from benchmarks.coverage import laboratories, options
from benchmarks.laboratories import DAY, SCENARIOS, Scenario

RUNS = 100
RUNS_PER_IMPORT = 2

_TYPICAL = replace(SCENARIOS["long"], runs=40, s_bias=0.5, u_ref=0.3, crm_every=4, pt_rounds=2)
_S = 2**0.5
_CHANGES: dict[str, dict[str, float]] = {
    "No change": {},
    "The mean shifts by 1.5 s": {"shift": 1.5 * _S},
    "The mean shifts by 3 s": {"shift": 3 * _S},
    "s doubles": {"gain": 2},
    "PT results are off by 5 s": {"pt_error": 5 * _S},
}


def alarms(scenario: Scenario, labs: int, seed: int, **change: float) -> list[int]:
    """For each laboratory that is marked for review, the number of new runs that it took."""
    delays = []
    for lab in laboratories(scenario, labs, seed):
        approved, later = assess(lab.measure()), lab.measure(RUNS, **change)
        days = later.numbers("time") / DAY - scenario.runs
        looks = range(RUNS_PER_IMPORT, RUNS + 1, RUNS_PER_IMPORT)
        if first := next((runs for runs in looks if review(approved, later.where(days < runs))), None):
            delays.append(first)
    return delays


def main() -> None:
    labs, seed = options(__doc__, 200)
    print(f"| After approval | Marked within {RUNS} runs | Median runs until then |\n| --- | --- | --- |")
    cases = [(name, _TYPICAL, change) for name, change in _CHANGES.items()]
    steady = ("long", "few runs", "drift", "lots", "three instruments", "heavy tails")
    cases += [(f"No change: {name}", SCENARIOS[name], {}) for name in steady]
    for name, scenario, change in cases:
        delays = alarms(scenario, labs, seed, **change)
        delay = f"{median(delays):g}" if change and delays else ""
        print(f"| {name} | {100 * len(delays) / labs:.1f} % | {delay} |", flush=True)


if __name__ == "__main__":
    main()
