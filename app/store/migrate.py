"""Brings a database to the current schema."""

import threading

from alembic import command
from alembic.config import Config
from alembic.runtime.migration import MigrationContext
from alembic.script import ScriptDirectory

from app.errors import Conflict
from app.i18n import msg
from app.paths import bundled
from app.store.database import Database
from app.store.transaction import Transaction

_ONE_AT_A_TIME = threading.Lock()
"""Alembic keeps the connection that it works on in a global."""


def alembic_config() -> Config:
    config = Config()
    config.set_main_option("script_location", str(bundled("migrations")).replace("%", "%%"))
    return config


def migrate(database: Database, revision: str = "head") -> None:
    """Apply the missing migrations in one transaction. Processes that start together take turns."""
    config = alembic_config()
    scripts = ScriptDirectory.from_config(config)
    with database.read() as tx:
        current = MigrationContext.configure(tx.connection).get_current_revision()
    if current == scripts.get_current_head():
        return
    if current is not None and current not in {script.revision for script in scripts.walk_revisions()}:
        raise Conflict(
            "newer_database", msg("This database was written by a newer version of Topdown. Upgrade Topdown.")
        )
    with _ONE_AT_A_TIME, database.outage_as_unavailable(), database.engine.connect() as connection:
        try:
            if database.is_sqlite:
                # With foreign keys on, rebuilding a table would delete or orphan its children.
                connection.exec_driver_sql("PRAGMA foreign_keys=OFF")
                connection.exec_driver_sql("BEGIN IMMEDIATE")
            Transaction(connection).take_turn("migration")
            config.attributes["connection"] = connection
            command.upgrade(config, revision)
            connection.commit()
        finally:
            connection.invalidate()
