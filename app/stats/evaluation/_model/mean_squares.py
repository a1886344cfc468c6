"""Reduces a method's results to mean squares, each with the multiple of every term's variance that it holds.

Controls and reference materials give repeatability within runs. Their run means give contrasts between up to 24
periods and between lots, instruments and operators, and a rest. Lots whose means differ more than 1.5 times count as
different materials. Routine replicates give repeatability plus `matrix` at their level, and `run` if they were
measured in different runs. Each matrix with 5 samples has its own term, and the largest counts.

Runs Δ days apart share wander in proportion to ln((H + Δ)/(0.5 + 2Δ)), where H is the horizon. Undated runs count as
a day apart, and a drift that is larger than this spectrum allows counts as observed.

Each mean square is taken as an independent multiple of chi-square. Materials in the same runs repeat each other's
slow errors, so their degrees of freedom are reduced. A variance below d²/12 is raised to that, where d is the step in
which the results were recorded. A control or routine sample whose results are all exactly 0 is left out.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import accumulate
from typing import Any

import numpy as np
from numpy.typing import NDArray

from app.stats._arrays import Codes, Floats
from app.stats.evaluation._evidence.numbered_rows import FACTORS, Groups, Rows
from app.stats.evaluation._evidence.references import Reference
from app.stats.evaluation._evidence.routine import Routine
from app.stats.evaluation._evidence.series import Runs, Series

MOST_MATERIALS = 12
"""Only the materials with the most results have a factor of their own."""

_FASTEST_DAYS = 0.25
_PERIODS = 24
_MOST_LEVELS = 60
"""A factor with more levels changes so often that it is part of the variation between runs."""
_MOST_MATRICES = 6
_MOST_SPLIT = 5
_BAND = math.log(1.25)


def horizon(days: float) -> float:
    """How many days ahead evidence that spans `days` is taken to hold."""
    return 30 + 2 * days


@dataclass(frozen=True)
class Wander:
    """Slow movement with the same variance on every time scale, from six hours to the horizon of the evidence."""

    horizon: float

    def covariance(self, days_apart: Floats | float) -> Floats:
        """In multiples of the variance within one factor e of time scale. It falls to 0 at the horizon."""
        return np.asarray(np.log((self.horizon + days_apart) / 2 / (_FASTEST_DAYS + days_apart)))


@dataclass
class _Block:
    """Mean squares of like origin. The lists run in step, and a single figure stands for a whole list."""

    squares: Floats
    df: NDArray[Any]
    sizes: Floats | float
    coefficients: dict[str, Any] = field(default_factory=dict)
    owner: int = 0


class MeanSquares:
    """The table that the model is fitted to. `series` is in order of size, largest first."""

    def __init__(self, rows: Rows, series: list[Series], routine: Routine | None, references: list[Reference]) -> None:
        followed = [each.runs for each in series if each.runs and each.runs.df and each.kind != "interlab"]
        self.wander = Wander(horizon(max((float(np.ptp(rows.days[each.last])) for each in followed), default=0.0)))
        single = [each for each in references if each.run_means.size == 1]
        self.materials = min(len(series), MOST_MATERIALS) if len(series) > 1 or routine or single else 0
        """The number that have a factor g."""
        replicated = [each.between_runs and each.positions.size > each.count for each in series[: self.materials]]
        self.split_materials = min(_MOST_SPLIT, self.materials) * any(replicated)
        """The number that have a factor h too."""
        blocks, company = [], _company(rows, followed)
        checks = [each.is_calibration_check for each in series]
        for number, each in enumerate(series, 1):
            for block in _of_material(rows, each, self.wander, company):
                block.owner = number if number <= self.materials else 0
                if any(checks) and not each.is_calibration_check:
                    block.coefficients["preparation"] = block.coefficients["repeatability"]
                blocks.append(block)
        others = list(_of_routine(routine, rows.resolution, own_term=bool(series))) if routine else []
        shown = {
            name for block in blocks + others for name, c in block.coefficients.items() if np.asarray(c).max() > 1e-6
        }
        for block in others if "preparation" in shown else ():
            block.coefficients["preparation"] = 1.0
        blocks += others + list(_of_references(single, rows.resolution, shown))
        self.terms = sorted(shown | {name for name in blocks[-1].coefficients if name == "deviation"}, key=_order)

        ends = list(accumulate(block.df.size for block in blocks))

        def column(entries: Iterator[Floats | float]) -> Floats:
            found = np.empty(ends[-1])
            for block, end, each in zip(blocks, ends, entries, strict=True):
                found[end - block.df.size : end] = each
            return found

        self.squares, self.df = column(b.squares for b in blocks), column(b.df for b in blocks)
        self.owners = column(b.owner for b in blocks).astype(np.intp)
        self.sizes = np.maximum(np.abs(column(b.sizes for b in blocks)), rows.resolution / 2)
        self.coefficients = np.array([column(b.coefficients.get(name, 0.0) for b in blocks) for name in self.terms]).T
        self.middle = math.exp(np.log(self.sizes) @ self.df / self.df.sum())
        self.is_one_series = len(series) == 1 and not self.materials
        self.routine_levels = bool(series and routine)
        """Whether routine samples have a term, and so a curve, of their own."""
        self.unit = float(self.squares @ self.df / self.df.sum())
        """Of the model's variances."""


def _order(term: str) -> tuple[bool, bool, str]:
    return term != "repeatability", term != "run", term


def _company(rows: Rows, followed: list[Runs]) -> Floats:
    """For each result, the number of materials that were measured on its day."""
    if len(followed) < 2:
        return np.ones(rows.values.size)
    days = Groups.of(np.floor(rows.days - rows.days.min()).astype(np.intp))
    return np.asarray(sum(np.bincount(days.codes[each.last], minlength=len(days)) > 0 for each in followed))[days.codes]


def _of_material(rows: Rows, series: Series, wander: Wander, company: Floats) -> Iterator[_Block]:
    runs, rounding = series.runs, series.resolution**2 / 12
    assert runs is not None
    if df := series.positions.size - series.count:
        square = max(float(runs.within @ runs.within) / df, rounding)
        yield _Block(np.array([square]), np.array([df]), series.mean, {"repeatability": 1.0})
    if not runs.df:
        return
    per_run, of_means = float(np.mean(1 / runs.groups.counts)), float(runs.centred @ runs.centred) / runs.df
    block = _Block(np.array([of_means]), np.array([float(runs.df)]), series.mean)
    if series.kind != "interlab":
        block = _contrasts(rows, series, runs, wander)
        # Materials in the same runs repeat each other's slow errors, so their degrees of freedom do not add up.
        slow = 0.5 + 0.1 * sum(block.coefficients.values())
        block.df = block.df / (1 + (company[runs.last].mean() - 1) * (slow / (slow + per_run)) ** 2)
    block.squares = block.squares + max(0.0, rounding * per_run - of_means)
    block.coefficients |= {"repeatability": per_run, "run": 1.0}
    yield block


def _contrasts(rows: Rows, series: Series, runs: Runs, wander: Wander) -> _Block:
    """Split the run means into contrasts between periods, lots, instruments and operators, and the rest.

    The contrasts are the principal components of those slow terms, which leaves them nearly independent.
    """
    n, days = series.count, rows.days[runs.last]
    periods = Groups.of(np.arange(n) * min(_PERIODS, n) // n)
    centres = periods.means(days)
    spreads = periods.means((days - centres[periods.codes]) ** 2)
    between = wander.covariance(np.sqrt((centres[:, None] - centres) ** 2 + spreads[:, None] + spreads))
    groups = {"wander": periods}
    for name in FACTORS:
        if rows.codes(name).any() and 1 < len(levels := Groups.of(rows.factor(name)[runs.last])) <= _MOST_LEVELS:
            groups[name] = levels
    edges = np.cumsum([0, *map(len, groups.values())])
    columns = np.array([each.codes + start for each, start in zip(groups.values(), edges, strict=False)])
    width, lots = int(edges[-1]), runs.lots
    by_lot = np.bincount((lots.codes * width + columns).ravel(), minlength=len(lots) * width).reshape(-1, width)
    pairs = np.bincount((columns[:, None] * width + columns).ravel(), minlength=width * width).reshape(width, width)
    totals = np.bincount(columns.ravel(), np.tile(runs.centred, len(groups)), minlength=width)

    roots, vectors = np.linalg.eigh(pairs - by_lot.T @ (by_lot / lots.counts[:, None]))
    roots, vectors = np.sqrt(roots[roots > 1e-9 * n]), vectors[:, roots > 1e-9 * n]
    loadings = dict(zip(groups, np.split((vectors * roots).T, edges[1:-1], axis=1), strict=True))
    covariances = {name: (a @ between if name == "wander" else a) @ a.T for name, a in loadings.items()}
    turn = np.linalg.eigh(sum(c * (0.2 if name == "wander" else 1) for name, c in covariances.items()))[1]
    squares = (totals @ vectors / roots @ turn) ** 2
    held = {name: np.maximum((c @ turn * turn).sum(axis=0), 0) for name, c in covariances.items()}
    df = np.ones(squares.size)
    if rest := runs.df - squares.size:
        squares = np.append(squares, max(0.0, runs.centred @ runs.centred - squares.sum()) / rest)
        df, held = np.append(df, rest), {name: np.append(each, 0.0) for name, each in held.items()}
    held["wander"] += float(np.mean(wander.covariance(0.0) - between.diagonal()))
    return _Block(squares, df, series.mean, held)


def _of_routine(routine: Routine, resolution: float, *, own_term: bool) -> Iterator[_Block]:
    """Yield the mean squares of the routine samples.

    Samples of like level, matrix and design are pooled. Each of the commonest matrices has a term of its own.
    """
    samples, counts = routine.samples, np.bincount(routine.matrices)
    common = np.argsort(-counts, kind="stable")[:_MOST_MATRICES]
    matrices = np.where(np.isin(routine.matrices, common[counts[common] >= 5]), routine.matrices, 0)
    bands = Groups.of(_bands(samples.means, resolution), matrices, samples.across_runs.astype(np.intp))
    sizes, terms = bands.means(np.abs(samples.means)), {"run": samples.across_runs[bands.last] * 1.0}
    terms |= {f"matrix:{each}": (matrices[bands.last] == each) * 1.0 for each in np.unique(matrices) if own_term}

    def pooled(values: Floats, df: Floats) -> Floats:
        return np.bincount(bands.codes, values * df) / np.bincount(bands.codes, df)

    strata: list[tuple[Floats, Floats, dict[str, Floats]]] = [(samples.variances, samples.df, {})]
    if samples.nested:
        strata.append((samples.between, samples.between_df, {"subsample": pooled(samples.n0, samples.between_df)}))
    for squares, df, more in strata:
        hidden = max(0.0, resolution**2 / 12 - float(np.average(squares, weights=df)))
        yield _Block(
            pooled(squares, df) + hidden, np.bincount(bands.codes, df), sizes, {"repeatability": 1.0, **terms, **more}
        )


def _of_references(single: list[Reference], resolution: float, shown: set[str]) -> Iterator[_Block]:
    """Yield the mean squares of references that were measured in a single run.

    A single run's deviation from its reference value holds bias too, so it only bounds s at its level.
    """
    if single:
        sizes = np.array([abs(each.value + each.unspiked) for each in single])
        bands = Groups.of(_bands(sizes, resolution))
        squares = bands.means(np.array([each.bias for each in single]) ** 2) + resolution**2 / 12
        terms = {"repeatability": 1.0, "run": float("run" in shown), "deviation": 1.0}
        yield _Block(squares, bands.counts, bands.means(sizes), terms)


def _bands(levels: Floats, resolution: float) -> Codes:
    return np.asarray(np.log1p(np.abs(levels) / resolution) // _BAND).astype(np.intp)
