"""What the reader takes from the database as evidence."""

from app.ingest.known import Known
from app.ingest.options import ReadOptions
from app.lab.common.context import Lab
from app.lab.methods.method_settings import MethodSettings
from app.stats.grades import Grades
from app.store.certificates import materials_with_certificates
from app.store.methods import certified_materials, ordinal_settings, units_by_key
from app.store.tables.imports import profiles
from app.store.transaction import Transaction


def known_to(lab: Lab) -> Known:
    with lab.db.read() as tx:
        saved = {row.name: ReadOptions.model_validate(row.options) for row in tx.find(profiles)}
        units = units_by_key(tx)
        return Known(
            methods=sorted(units),
            units=units,
            certified={*certified_materials(tx), *materials_with_certificates(tx)},
            profiles=dict(sorted(saved.items())),
            graded=_graded(tx),
        )


def known_for_records(lab: Lab) -> Known:
    """Return the little that records need: they name their own fields, but may hold half grades."""
    with lab.db.read() as tx:
        return Known(graded=_graded(tx))


def _graded(tx: Transaction) -> dict[str, Grades]:
    stored = ordinal_settings(tx)
    return {key: grades for key in stored if (grades := MethodSettings.model_validate(stored[key]).grades)}
