"""Variance components of nested and crossed designs, by sequential ANOVA or REML.

`variance_components` takes labelled results and reports precision. `fit_components` takes integer codes and gives
only the variances and their covariance, for code that builds on them.
"""

from app.stats.variance_components._crossed import MAX_CROSSED_LEVELS
from app.stats.variance_components._design import MAX_TERMS, RESIDUAL
from app.stats.variance_components._fit import AnovaRow, ComponentFit, Estimator, fit_components
from app.stats.variance_components._precision import (
    LAB_FACTORS,
    SAMPLE_FACTORS,
    VarianceComponent,
    VarianceComponents,
    factors_of,
    variance_components,
)

__all__ = [
    "LAB_FACTORS",
    "MAX_CROSSED_LEVELS",
    "MAX_TERMS",
    "RESIDUAL",
    "SAMPLE_FACTORS",
    "AnovaRow",
    "ComponentFit",
    "Estimator",
    "VarianceComponent",
    "VarianceComponents",
    "factors_of",
    "fit_components",
    "variance_components",
]
