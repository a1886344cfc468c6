"""REML beside R's lme4 on small simulated designs: nested, crossed and mixed, unbalanced, many on the boundary.

    python -m benchmarks.reml_agreement

lme4's own criterion is the judge: it is evaluated at both answers, and the lower is the better optimum. Exits with 1
if a fit of ours has not converged or is the worse one.
"""

import argparse
import itertools
import sys

import numpy as np
import pandas as pd

from app.stats.variance_components import variance_components
from benchmarks._r import run_r

DESIGNS = (
    ("a",),
    ("a", "a:b"),
    ("a", "a:b", "a:b:c"),
    ("a", "b"),
    ("a", "b", "a:b"),
    ("a", "a:b", "c"),
    ("a", "b", "c", "a:b", "a:c", "b:c"),
)
TOLERANCE = 1e-6

LME4 = """
suppressMessages(library(lme4))
for (rows in split(all <- read.csv(commandArgs(TRUE)[1]), all$design)) {
  terms <- strsplit(rows$terms[1], " ")[[1]]
  ours <- setNames(as.numeric(strsplit(as.character(rows$ratios[1]), " ")[[1]]), terms)
  model <- lFormula(reformulate(sprintf("(1 | %s)", terms), "value"), rows)
  criterion <- do.call(mkLmerDevfun, model)
  theirs <- suppressWarnings(optimizeLmer(criterion, calc.derivs = FALSE))$fval
  cat(sprintf("%.17g ", criterion(unname(ours[names(model$reTrms$cnms)])) - theirs))
}
"""


def simulate(seed: int) -> tuple[pd.DataFrame, tuple[str, ...]]:
    random, terms = np.random.default_rng(seed), DESIGNS[seed % len(DESIGNS)]
    factors = sorted({name for term in terms for name in term.split(":")})
    cells = itertools.product(*(range(random.integers(3, 6)) for _ in factors), range(3))
    rows = pd.DataFrame(cells, columns=[*factors, "replicate"]).sample(frac=random.uniform(0.6, 1), random_state=seed)
    rows["value"] = random.normal(100, 1, len(rows))
    for term in terms:
        codes = rows.groupby(term.split(":")).ngroup().to_numpy()
        rows["value"] += random.normal(0, random.choice([0, 0.3, 1, 10]), codes.max() + 1)[codes]
    return rows, terms


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--designs", type=int, default=350)
    tables, unconverged, on_boundary = [], 0, 0
    for seed in range(parser.parse_args().designs):
        rows, terms = simulate(seed)
        fit = variance_components(rows["value"], {name: rows[name].to_numpy() for name in rows}, terms)
        *variances, residual = (variance or 0.0 for variance in fit.variances.values())
        ratios = " ".join(repr((variance / residual) ** 0.5) for variance in variances)
        tables.append(rows.assign(design=seed, terms=" ".join(terms), ratios=ratios))
        unconverged += not fit.converged
        on_boundary += 0 in variances
    excess = np.array(run_r(LME4, pd.concat(tables)).split(), dtype=float)
    worse, better = int((excess > TOLERANCE).sum()), int((excess < -TOLERANCE).sum())
    print(f"{excess.size} simulated designs, {on_boundary} with a variance of 0; not converged: {unconverged}")
    print(f"REML criterion within {TOLERANCE:g} of lme4's: {excess.size - worse - better}")
    print(f"better than lme4's: {better}; worse: {worse}; differences from {excess.min():.2g} to {excess.max():.2g}")
    return 1 if worse or unconverged else 0


if __name__ == "__main__":
    sys.exit(main())
