"""Alembic's entry point. `app.store.migrate` hands it a connection with a transaction open."""

from alembic import context

from app.store.tables import all_tables
from app.store.tables.base import Instant


def render_item(kind: str, item: object, _: object) -> str | bool:
    """Migrations name plain SQLAlchemy types, so that they never depend on the application's code."""
    return "sa.BigInteger()" if kind == "type" and isinstance(item, Instant) else False


context.configure(
    connection=context.config.attributes["connection"],
    target_metadata=all_tables(),
    render_as_batch=True,
    render_item=render_item,  # type: ignore[arg-type]
    transactional_ddl=True,
)
context.run_migrations()
