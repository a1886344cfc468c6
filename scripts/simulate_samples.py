"""Write sample_data/simulated/: eleven months of a made-up laboratory.

    python scripts/simulate_samples.py

Each method has its own seed. Only `random.Random.random` is drawn from, because Python keeps its sequence the same
in every version.
"""

import csv
import io
import math
import random
from collections.abc import Callable, Iterator
from datetime import date, timedelta
from pathlib import Path
from statistics import NormalDist

FOLDER = Path(__file__).resolve().parents[1] / "sample_data" / "simulated"
COLUMNS = (
    *("method", "kind", "material", "lot", "reagent_lot", "measured_at", "run", "replicate", "operator"),
    *("instrument", "value", "unit", "reference", "u_reference", "s_reference_pct", "labs", "robust", "sigma_pt"),
    *("unspiked", "subsample"),
)
FIRST_MONDAY = date(2026, 1, 5)
WEEKS = 47

Row = dict[str, object]


class Noise:
    def __init__(self, seed: int) -> None:
        self._random = random.Random(seed)

    def __call__(self, sd: float) -> float:
        return sd * NormalDist().inv_cdf(self._random.random())

    def level(self, low: float, high: float) -> float:
        """Uniform on a logarithmic scale."""
        return low * math.pow(high / low, self._random.random())

    def operator(self) -> str:
        return f"operator {'ABC'[int(3 * self._random.random())]}"


def runs(noise: Noise, prefix: str, weekdays: tuple[int, ...], weeks: range = range(WEEKS)) -> list[Row]:
    days = [FIRST_MONDAY + timedelta(weeks=week, days=day) for week in weeks for day in weekdays]
    return [
        {"measured_at": day.isoformat(), "run": f"{prefix}-{number:03}", "operator": noise.operator()}
        for number, day in enumerate(days, 1)
    ]


def result(kind: str, material: str, value: float, decimals: int, **fields: object) -> Row:
    return {"kind": kind, "material": material, "value": f"{value:.{decimals}f}", **fields}


def lead(noise: Noise) -> Iterator[Row]:
    """Repeatability 1.5 % (2 % on routine samples), run 1.2 %, reagent lot 0.5 %, instrument ±0.2 %."""
    reagents, instruments = [noise(0.005) for _ in range(6)], (0.002, -0.002)
    lots = {"QC low": (10.0, 10.6), "QC high": (80.0, 77.0)}
    schedule = runs(noise, "Pb", (0, 2, 4))
    for index, run in enumerate(schedule):
        reagent, instrument, lot = 6 * index // len(schedule), index % 2, 2 * index // len(schedule)
        run |= {"reagent_lot": f"R{reagent + 1}", "instrument": f"ICP-MS {instrument + 1}"}
        gain = 1 + reagents[reagent] + instruments[instrument] + noise(0.012)

        def measure(true: float, repeatability: float = 0.015, gain: float = gain) -> float:
            return true * (gain + noise(repeatability))

        for material, levels in lots.items():
            for replicate in (1, 2):
                yield run | result("control", material, measure(levels[lot]), 2, lot=f"L{lot + 1}", replicate=replicate)
        if index % 6 == 1 + index // 6 % 2:
            yield run | result("crm", "CRM 1", measure(25.1), 2, reference="25.0", u_reference="0.25")
        if index % 2 == index // 2 % 2:
            true = noise.level(4, 120)
            for replicate in (1, 2):
                yield run | result("replicate", f"sample {index + 1}", measure(true, 0.02), 2, replicate=replicate)
        if index % 11 == 5:
            native = noise.level(3, 12)
            spike = {"reference": "20.0", "u_reference": "0.12", "unspiked": f"{measure(native):.2f}"}
            yield run | result("recovery", f"spike {index // 11 + 1}", measure(native + 20), 2, **spike)
        if index % 17 == 10:
            true, labs = noise.level(8, 90), round(noise.level(28, 45))
            s_pct = round(noise.level(5, 7), 1)
            assigned = round(true * (1 + noise(1.25 * s_pct / 100 / math.sqrt(labs))), 1)
            provider = {"s_reference_pct": s_pct, "labs": labs, "robust": "true", "sigma_pt": f"{0.06 * assigned:.2f}"}
            yield run | result("pt", f"round {index // 17 + 1}", measure(true), 2, reference=assigned, **provider)


def nitrate(noise: Noise) -> Iterator[Row]:
    """s = √(0.03² + (0.02·x)²), two thirds of its variance within runs."""

    def measure(true: float, offset: float, gain: float) -> float:
        return true * gain + offset + noise(math.hypot(0.03, 0.02 * true) * math.sqrt(2 / 3))

    for index, run in enumerate(runs(noise, "NO3", (1, 3))):
        offset, gain = noise(0.03 / math.sqrt(3)), 1 + noise(0.02 / math.sqrt(3))
        for level in (0.5, 2, 10, 40):
            yield run | result("control", f"QC {level}", measure(level, offset, gain), 3)
        if index % 5 == 2:
            yield run | result("crm", "CRM 1", measure(12.0, offset, gain), 3, reference="12.0", u_reference="0.1")


def glucose(noise: Noise) -> Iterator[Row]:
    """1.5 % in all, until the response climbs by 7 % over the last third of the runs."""
    schedule = runs(noise, "Glu", (0, 1, 2, 3, 4))
    for index, run in enumerate(schedule):
        gain = 1 + 0.07 * max(0, 3 * index / len(schedule) - 2) + noise(0.009)
        for material, level in (("QC normal", 5.5), ("QC high", 15.0)):
            yield run | result("control", material, level * (gain + noise(0.012)), 2)
        if index % 15 == 7:
            yield run | result("crm", "CRM 1", 6.6 * (gain + noise(0.012)), 2, reference="6.60", u_reference="0.04")


def cadmium(noise: Noise) -> Iterator[Row]:
    """Repeatability 2 % and run 1.5 %; every result is 8 % low."""
    for index, run in enumerate(runs(noise, "Cd", (1, 3))):
        gain = 0.92 + noise(0.015)
        for replicate in (1, 2):
            yield run | result("control", "QC", 0.5 * (gain + noise(0.02)), 3, replicate=replicate)
        if index % 5 == 1:
            yield run | result("crm", "CRM 1", 0.8 * (gain + noise(0.02)), 3, reference="0.800", u_reference="0.012")


def sodium(noise: Noise) -> Iterator[Row]:
    """Repeatability 0.7 % and run 0.5 %; no reference of any kind."""
    for run in runs(noise, "Na", (0, 2, 4)):
        gain = 1 + noise(0.005)
        for material, level in (("QC low", 120), ("QC high", 155)):
            yield run | result("control", material, level * (gain + noise(0.007)), 1)


def mercury(noise: Noise) -> Iterator[Row]:
    """Repeatability 3 % and run 4 %; five runs only."""
    for run in runs(noise, "Hg", (2,), range(WEEKS - 5, WEEKS)):
        gain = 1 + noise(0.04)
        for replicate in (1, 2, 3):
            yield run | result("control", "QC", 2.0 * (gain + noise(0.03)), 3, replicate=replicate)
        yield run | result("crm", "CRM 1", 1.5 * (gain + noise(0.03)), 3, reference="1.50", u_reference="0.03")


def soil_zinc(noise: Noise) -> Iterator[Row]:
    """Standard deviations in mg/kg: between targets 35, sampling 12, analysis 4."""
    for number, run in enumerate(runs(noise, "Zn", (1,), range(18, 30)), 1):
        target = 180 + noise(35)
        for subsample in "AB":
            true = target + noise(12)
            for replicate in (1, 2):
                fields = {"subsample": subsample, "replicate": replicate}
                yield run | result("replicate", f"target {number}", true + noise(4), 1, **fields)


def pt_item(noise: Noise) -> Iterator[Row]:
    """Standard deviations in mg/L: between bottles 0.2, repeatability 0.3."""
    (run,) = runs(noise, "Hom", (3,), range(9, 10))
    for number in range(1, 11):
        true = 50 + noise(0.2)
        for replicate in (1, 2):
            yield run | result("replicate", f"bottle {number}", true + noise(0.3), 2, replicate=replicate, sigma_pt=2.5)


METHODS: dict[str, tuple[Callable[[Noise], Iterator[Row]], str, int]] = {
    "sim-lead": (lead, "ug/L", 1),
    "sim-nitrate": (nitrate, "mg/L", 2),
    "sim-glucose": (glucose, "mmol/L", 3),
    "sim-cadmium": (cadmium, "mg/kg", 4),
    "sim-sodium": (sodium, "mmol/L", 5),
    "sim-mercury": (mercury, "ug/L", 6),
    "sim-soil-zinc": (soil_zinc, "mg/kg", 7),
    "sim-pt-item": (pt_item, "mg/L", 8),
}
"""Each method's generator, unit and seed."""


def simulate(method: str) -> str:
    """The text of a method's CSV file."""
    generate, unit, seed = METHODS[method]
    rows = [{"method": method, "unit": unit, **row} for row in generate(Noise(seed))]
    text = io.StringIO()
    writer = csv.DictWriter(text, [name for name in COLUMNS if any(name in row for row in rows)], lineterminator="\n")
    writer.writeheader()
    writer.writerows(rows)
    return text.getvalue()


if __name__ == "__main__":
    FOLDER.mkdir(parents=True, exist_ok=True)
    for name in METHODS:
        (FOLDER / f"{name}.csv").write_text(simulate(name), encoding="utf-8", newline="\n")
