"""Simulated laboratories whose true errors are known."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from app.stats.observations import Observations

Floats = NDArray[np.float64]
DAY = 86_400.0


@dataclass(frozen=True, kw_only=True)
class Scenario:
    """Standard deviations are those at level 100. Each laboratory draws its own bias and reference errors."""

    runs: int
    replicates: int
    s_r: float = 1.0
    s_run: float = 1.0
    s_bias: float = 0.5
    u_ref: float = 0.3
    phi: float = 0.0
    """The correlation of successive runs."""
    reagent_lots: int = 1
    s_lot: float = 0.0
    instruments: int = 1
    s_instrument: float = 0.0
    control_lot_step: float = 0.0
    """Half-way through, a new lot of control material lies this much higher."""
    tail_df: float | None = None
    """Errors follow Student's t with these degrees of freedom, scaled to their standard deviation."""
    levels: tuple[float, ...] = (100.0,)
    constant_share: float = 1.0
    """The part of each variance at level 100 that does not grow with level."""
    crm_every: int | None = None
    """A CRM at level 100 goes into one run in so many. Left out, the control is itself the CRM, unless there is PT."""
    pt_rounds: int = 0
    s_sample: float = 0.0
    """The spread of the true bias between samples, which only PT rounds show."""
    checked_at: float = 100.0
    lost: float = 0.0
    """The chance that a result is missing, which leaves the runs unbalanced."""
    zero_at: float | None = None
    """Results are on an interval scale whose zero lies at this level."""
    reported: int = 1
    """A reported value is the mean of so many results in one run."""
    routine_pairs: int = 0
    s_matrix: float = 0.0
    """The repeatability of routine samples beyond the control's, which only their duplicates show."""

    def scale(self, level: float) -> float:
        return float(np.sqrt(self.constant_share + (1 - self.constant_share) * (level / 100) ** 2))


@dataclass
class Laboratory:
    scenario: Scenario
    rng: np.random.Generator
    day: int = 0
    bias: float = field(init=False)
    certified: float = field(init=False)
    instruments: Floats = field(init=False)

    def __post_init__(self) -> None:
        self.bias = self.rng.normal(0, self.scenario.s_bias)
        self.certified = 100 + self.rng.normal(0, self.scenario.u_ref)
        self.instruments = self.rng.normal(0, self.scenario.s_instrument, self.scenario.instruments)

    def measure(
        self, runs: int | None = None, *, shift: float | Floats = 0.0, gain: float = 1.0, pt_error: float = 0.0
    ) -> Observations:
        """The next runs, one a day, with new reagent lots. `shift` and `gain` spoil their mean and their spread."""
        case, count = self.scenario, runs or self.scenario.runs
        days = self.day + np.arange(count)
        self.day += count
        lots, instruments = days * case.reagent_lots // case.runs, days % case.instruments
        of_lots = self.rng.normal(0, case.s_lot, count)[lots - lots[0]]
        errors = self.bias + shift + of_lots + self.instruments[instruments] + gain * self._wander(count)
        second_lot = (days >= case.runs // 2) & bool(case.control_lot_step)
        own_crm = case.crm_every is not None or case.pt_rounds > 0

        def rows(chosen: Any, truth: Floats | float, level: float, **labels: Any) -> dict[str, Any]:
            value = truth + case.scale(level) * (errors[chosen] + gain * case.s_r * self._noise(chosen.size))
            columns = {
                "value": value,
                "time": days[chosen] * DAY,
                "reference": np.nan,
                "u_reference": np.nan,
                "lot": "",
            }
            if case.reagent_lots > 1:
                columns["reagent_lot"] = lots[chosen].astype(str)
            if case.instruments > 1:
                columns["instrument"] = instruments[chosen].astype(str)
            return {name: np.broadcast_to(column, chosen.size) for name, column in (columns | labels).items()}

        every, parts = np.repeat(np.arange(count), case.replicates), []
        crm = {"kind": "crm", "material": "CRM", "reference": self.certified, "u_reference": case.u_ref}
        for level in case.levels if own_crm else ():
            truth, lot = level + case.control_lot_step * second_lot[every], second_lot[every].astype(str)
            parts.append(rows(every, truth, level, kind="control", material=f"QC {level:g}", lot=lot))
        if not own_crm or case.crm_every:
            parts.append(rows(every[days[every] % (case.crm_every or 1) == 0], 100, 100, **crm))
        if case.pt_rounds:
            spacing = case.runs // case.pt_rounds
            chosen = np.flatnonzero(days % spacing == spacing // 2)
            truth = 100 + pt_error + self.rng.normal(0, case.s_sample, chosen.size)
            assigned = 100 + self.rng.normal(0, case.u_ref, chosen.size)
            labels = {"material": days[chosen].astype(str), "reference": assigned, "u_reference": case.u_ref}
            parts.append(rows(chosen, truth, 100, kind="pt", **labels))
        if case.routine_pairs:
            pairs = np.repeat(np.arange(case.routine_pairs), 2)
            truth = self.rng.uniform(80, 120, case.routine_pairs)[pairs] + case.s_matrix * self._noise(pairs.size)
            parts.append(rows(pairs * count // case.routine_pairs, truth, 100, kind="replicate", material=pairs))
        columns = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
        for name in ("value", "reference"):
            columns[name] = columns[name] - (case.zero_at or 0.0)
        order = np.argsort(columns["time"], kind="stable")
        if case.lost:
            order = order[self.rng.random(order.size) >= case.lost]
        return Observations.of(**{name: column[order] for name, column in columns.items()})

    def future_errors(self, count: int) -> Floats:
        """Of reported values at the level that is checked, each in a new run, a new reagent lot and a new sample."""
        case = self.scenario
        steady = self.rng.normal(self.bias, np.hypot(case.s_lot, case.s_sample), count)
        s_within = np.hypot(case.s_r, case.s_matrix) / np.sqrt(case.reported)
        noise = case.s_run * self._noise(count) + s_within * self._noise(count)
        return case.scale(case.checked_at) * (steady + self.rng.choice(self.instruments, count) + noise)

    def _noise(self, count: int) -> Floats:
        df = self.scenario.tail_df
        return self.rng.standard_normal(count) if df is None else self.rng.standard_t(df, count) * np.sqrt(1 - 2 / df)

    def _wander(self, count: int) -> Floats:
        errors, phi = self._noise(count), self.scenario.phi
        for i in range(1, count if phi else 0):
            errors[i] = phi * errors[i - 1] + np.sqrt(1 - phi**2) * errors[i]
        return self.scenario.s_run * errors


def _across_levels(checked_at: float) -> Scenario:
    levels = (10.0, 100.0, 1000.0)
    return Scenario(runs=30, replicates=2, levels=levels, constant_share=0.04, crm_every=3, checked_at=checked_at)


SCENARIOS = {
    "long": Scenario(runs=100, replicates=2, s_bias=1, u_ref=0.5),
    "short": Scenario(runs=8, replicates=1),
    "few runs": Scenario(runs=5, replicates=5, s_run=2),
    "drift": Scenario(runs=40, replicates=2, s_r=0.5, s_run=1.5, phi=0.8),
    "lots": Scenario(runs=60, replicates=2, s_run=0.5, reagent_lots=3, s_lot=1.5),
    "biased": Scenario(runs=30, replicates=2, s_bias=3, u_ref=0.5),
    "three PT rounds": Scenario(runs=30, replicates=2, s_bias=1, u_ref=0.5, pt_rounds=3),
    "PT, bias varies by sample": Scenario(runs=30, replicates=2, s_bias=1, u_ref=0.5, pt_rounds=6, s_sample=1.5),
    "three instruments": Scenario(runs=60, replicates=2, instruments=3, s_instrument=1.5),
    "new control lot": Scenario(runs=60, replicates=2, control_lot_step=5, crm_every=6),
    "levels: low": _across_levels(10),
    "levels: middle": _across_levels(100),
    "levels: high": _across_levels(1000),
    "heavy tails": Scenario(runs=40, replicates=2, tail_df=4),
}

FURTHER_SCENARIOS = {
    "three runs": Scenario(runs=3, replicates=2),
    "12 runs": Scenario(runs=12, replicates=2),
    "20 single results": Scenario(runs=20, replicates=1),
    "500 runs": Scenario(runs=500, replicates=2),
    "no bias at all": Scenario(runs=25, replicates=1, s_bias=0, u_ref=0.01),
    "unbalanced": Scenario(runs=15, replicates=4, s_run=1.5, lost=0.5),
    "mean of four": Scenario(runs=12, replicates=2, s_r=2, s_run=0.7, reported=4),
    "interval scale": Scenario(runs=20, replicates=2, zero_at=100),
    "short drift": Scenario(runs=15, replicates=2, s_r=0.5, s_run=1.5, phi=0.8),
    "slow drift": Scenario(runs=100, replicates=1, s_r=0.5, s_run=1.5, phi=0.95),
    "two lots": Scenario(runs=40, replicates=2, s_run=0.5, reagent_lots=2, s_lot=1.5),
    "eight lots": Scenario(runs=80, replicates=1, s_run=0.5, reagent_lots=8, s_lot=1.5),
    "two instruments": Scenario(runs=30, replicates=1, instruments=2, s_instrument=1.5),
    "CRM in three runs": Scenario(runs=30, replicates=1, s_bias=1.5, crm_every=10),
    "one PT round": Scenario(runs=30, replicates=2, s_bias=1.5, u_ref=0.5, pt_rounds=1),
    "three PT rounds, bias varies": Scenario(runs=30, replicates=2, s_bias=1, u_ref=0.5, pt_rounds=3, s_sample=1.5),
    "rough samples": Scenario(runs=30, replicates=2, routine_pairs=15, s_matrix=2),
    "between two levels": Scenario(
        runs=20, replicates=1, levels=(20.0, 400.0), constant_share=0.3, crm_every=4, checked_at=60
    ),
    "two close levels": Scenario(
        runs=15, replicates=1, levels=(100.0, 150.0), constant_share=0, crm_every=3, checked_at=150
    ),
    "above the only level": Scenario(runs=30, replicates=2, constant_share=0, checked_at=300),
    "three PT rounds, bias varies widely": Scenario(runs=30, replicates=2, pt_rounds=3, s_sample=4),
    "two lots far apart": Scenario(runs=60, replicates=2, s_run=0.5, reagent_lots=2, s_lot=3),
    "drift in eight runs": Scenario(runs=8, replicates=2, s_r=0.5, s_run=1.5, phi=0.8),
    "very heavy tails": Scenario(runs=15, replicates=1, s_bias=0.1, u_ref=0.1, tail_df=3),
    "all at once": Scenario(
        runs=90,
        replicates=2,
        phi=0.5,
        reagent_lots=4,
        s_lot=1,
        instruments=2,
        s_instrument=0.7,
        control_lot_step=3,
        tail_df=5,
        crm_every=7,
        lost=0.2,
    ),
}
