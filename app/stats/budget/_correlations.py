"""The correlations between a budget's inputs."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from app.errors import InvalidInput
from app.i18n import msg
from app.stats._arrays import Floats
from app.stats.budget.spec import Correlation

_ROUNDING = 1e-10


@dataclass(frozen=True)
class Group:
    """Inputs linked by correlations, directly or through one another."""

    members: list[int]
    root: Floats
    """root·rootᵀ is their correlation matrix. Unlike Cholesky's factor, it exists for r = ±1 too."""


class Correlations:
    def __init__(self, names: list[str], given: Sequence[Correlation]) -> None:
        matrix, labels = np.eye(len(names)), np.arange(len(names))
        seen: set[frozenset[str]] = set()
        for number, correlation in enumerate(given):
            pair = frozenset(correlation.inputs)
            if len(pair) < 2 or pair in seen or not pair.issubset(names):
                message = msg("A correlation must name two different inputs, and each pair only once.")
                raise InvalidInput("bad_correlation", message, column=f"correlations.{number}")
            seen.add(pair)
            a, b = (names.index(name) for name in correlation.inputs)
            matrix[a, b] = matrix[b, a] = correlation.r
            if correlation.r:
                labels[labels == labels[b]] = labels[a]
        linked = (np.flatnonzero(labels == label).tolist() for label in np.flatnonzero(np.bincount(labels) > 1))
        self.groups = [Group(members, _root(matrix[np.ix_(members, members)])) for members in linked]
        self.correlated = {member for group in self.groups for member in group.members}


def _root(matrix: Floats) -> Floats:
    eigenvalues, vectors = np.linalg.eigh(matrix)
    if eigenvalues[0] < -_ROUNDING:
        message = msg("These correlations cannot all hold at once: their matrix is not positive semi-definite.")
        raise InvalidInput("impossible_correlations", message, column="correlations")
    root: Floats = vectors * np.sqrt(np.where(eigenvalues > 1e-14 * eigenvalues[-1], eigenvalues, 0)) @ vectors.T
    return root
