"""Recomputes stored evaluations from their recorded inputs, and checks the kept files."""

import hashlib
import math
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from typing import Any

from app.errors import InvalidInput
from app.i18n import LANGUAGES
from app.lab.context import Lab
from app.lab.evaluations import Inputs, compute, evaluation_row
from app.lab.evidence import recorded_observations
from app.lab.importing.writing import Progress
from app.lab.method_settings import EvaluationRequest
from app.lab.methods import method_row
from app.lab.records import from_json, to_json
from app.schema import Record
from app.store.evaluations import evaluation_ids
from app.store.files import file_bytes, file_digests
from app.store.packing import unpack_ids

# Other processors and library versions differ in the last digits, and iterated fits carry that a little further.
RELATIVE_TOLERANCE = 1e-7
_NOISE = 1e-12
_MAX_MISMATCHES = 20


@dataclass(frozen=True)
class Mismatch(Record):
    field: str
    stored: Any
    recomputed: Any


@dataclass(frozen=True, kw_only=True)
class Verification(Record):
    evaluation_id: int
    method: str
    software_version: str
    """The version that made the evaluation."""
    agrees: bool
    mismatches: tuple[Mismatch, ...]
    """The first 20."""


def verify_evaluation(lab: Lab, evaluation_id: int) -> Verification:
    with lab.db.read() as tx:
        row = evaluation_row(tx, evaluation_id)
        inputs, ids = from_json(Inputs, row.inputs), unpack_ids(row.observation_ids).tolist()
        observations = recorded_observations(tx, method_row(tx, row.method), ids, inputs.references, inputs.timezone)
    headline = {name: getattr(row, name) for name in ("level", "k", "expanded", "expanded_pct")}
    stored = {"observation_count": inputs.observation_count, "headline": headline, **row.result}
    noise = _NOISE * min(1.0, row.expanded)
    try:
        result = to_json(compute(observations, EvaluationRequest.model_validate(row.recipe), inputs))
        recomputed = {"observation_count": len(observations), "headline": result["typical"], **result}
        mismatches = tuple(islice(_mismatches(stored, recomputed, "", noise), _MAX_MISMATCHES))
    except InvalidInput as error:
        mismatches = (Mismatch("headline.expanded", row.expanded, str(error)),)
    return Verification(
        evaluation_id=row.id,
        method=row.method,
        software_version=row.software_version,
        agrees=not mismatches,
        mismatches=mismatches,
    )


def verify_all(lab: Lab, method: str | None = None, progress: Progress | None = None) -> Iterator[Verification]:
    with lab.db.read() as tx:
        ids = evaluation_ids(tx, None if method is None else method_row(tx, method).id)
    for done, evaluation_id in enumerate(ids, 1):
        yield verify_evaluation(lab, evaluation_id)
        if progress:
            progress(done, len(ids))


def verify_files(lab: Lab) -> dict[str, bool]:
    """Whether each kept file still has its SHA-256."""
    intact = {}
    with lab.db.read() as tx:
        for digest in file_digests(tx):
            try:
                intact[digest] = hashlib.sha256(file_bytes(tx, digest) or b"").hexdigest() == digest
            except zlib.error:
                intact[digest] = False
    return intact


def _mismatches(stored: Any, recomputed: Any, path: str, noise: float) -> Iterator[Mismatch]:
    """Wording may change between versions, and fields may be added; figures and codes may not."""
    if isinstance(stored, dict) and isinstance(recomputed, dict):
        for name in stored if stored.keys() != set(LANGUAGES) else ():
            if name != "working":  # rounded figures, which a last digit can tip
                yield from _mismatches(stored[name], recomputed.get(name), f"{path}.{name}".lstrip("."), noise)
    elif isinstance(stored, list) and isinstance(recomputed, list):
        if len(stored) != len(recomputed):
            yield Mismatch(f"{path} (length)", len(stored), len(recomputed))
        for position, pair in enumerate(zip(stored, recomputed, strict=False)):
            yield from _mismatches(pair[0], pair[1], f"{path}[{position}]", noise)
    elif isinstance(stored, float) and isinstance(recomputed, float):
        if not math.isclose(stored, recomputed, rel_tol=RELATIVE_TOLERANCE, abs_tol=noise):
            yield Mismatch(path, stored, recomputed)
    elif stored != recomputed:
        yield Mismatch(path, stored, recomputed)
