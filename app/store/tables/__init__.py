"""Table definitions, one module for each subject. A test holds them equal to what the migrations build."""

from sqlalchemy import MetaData, Table

from app.discovery import declared
from app.store.tables.base import metadata


def all_tables() -> MetaData:
    declared(__name__, Table)
    return metadata
