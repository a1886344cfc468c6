"""Which evaluation and settings are in force for a method, now or at a past time.

The methods' rows are read anew for every request. The rest is cached under what those rows say, so it is never stale.
"""

import json
from collections.abc import Collection
from functools import lru_cache

from app.errors import Conflict
from app.i18n import msg
from app.lab.common.context import Lab
from app.lab.evaluations.evaluations import evaluation_row
from app.lab.lookup.scopes import StatedEvaluation
from app.lab.lookup.statement import InForce
from app.lab.methods.method_settings import MethodSettings
from app.lab.methods.methods import find_method, unknown_method
from app.lab.observations.selection import end_of
from app.store.lookups import History, Standing, history_of, standing_of

_CACHED = 20_000


class Methods:
    """The methods of these keys as they stand at this moment."""

    def __init__(self, lab: Lab, keys: Collection[str]) -> None:
        self._lab, self._standing = lab, standing_of(lab.db, keys) if keys else {}
        if missing := set(keys).difference(self._standing):  # unknown, or named in another case
            with lab.db.read() as tx:
                own_keys = {key: row.key for key in missing if (row := find_method(tx, key))}
            found = standing_of(lab.db, set(own_keys.values()))
            self._standing |= {key: found[own] for key, own in own_keys.items()}

    def in_force(self, key: str, as_of: str | None = None) -> InForce:
        """Raises `NotFound` for an unknown method, and `Conflict` if it had no approved evaluation then."""
        if (method := self._standing.get(key)) is None:
            raise unknown_method(key)
        if as_of is None:
            evaluation_id, settings, under_review = method.evaluation_id, method.settings, method.under_review
        else:
            evaluation_id, settings, under_review = _history(self._lab, method).before(end_of(as_of, self._lab.zone))
        if evaluation_id is not None:
            return _basis(self._lab, method.key, method.unit, settings, evaluation_id, under_review)
        if as_of is None:
            raise Conflict("not_approved", msg("The method {key!r} has no approved evaluation.", key=key))
        message = msg("The method {key!r} had no approved evaluation at {as_of}.", key=method.key, as_of=as_of)
        raise Conflict("not_approved", message)


@lru_cache(maxsize=_CACHED)
def _history(lab: Lab, method: Standing) -> History:
    with lab.db.read() as tx:
        return history_of(tx, method)


@lru_cache(maxsize=_CACHED)
def _basis(lab: Lab, key: str, unit: str | None, settings: str, evaluation_id: int, under_review: bool) -> InForce:
    rules = MethodSettings.model_validate(json.loads(settings))
    return InForce(key, unit, rules, _stated(lab, evaluation_id), bool(under_review))


@lru_cache(maxsize=_CACHED)
def _stated(lab: Lab, evaluation_id: int) -> StatedEvaluation:
    """An evaluation never changes."""
    with lab.db.read() as tx:
        return StatedEvaluation.of(evaluation_row(tx, evaluation_id))
