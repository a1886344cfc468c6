"""What the fork server does once, so that no child process has to: the imports, and a trial reading of one result.

It must start no thread and open no connection, since neither survives a fork.
"""

from importlib import import_module

from app.ingest.limits import Limits
from app.ingest.options import ReadOptions
from app.ingest.reader import read_records
from app.lab.common.rows import to_json
from app.lab.importing.importer import delivery_of

_RESULT = {"method": "lead", "kind": "control", "material": "QC", "test date": "2026-03-02", "value": 5, "unit": "mg/L"}

for _name in "app.lab.evaluations.evaluate_all", "app.lab.importing.background", "psycopg":
    import_module(_name)
_table = read_records([_RESULT], options=ReadOptions(), timezone="UTC", limits=Limits())
to_json(delivery_of(_table, b"", None, is_file=False).report)  # the vocabulary and the serialiser are now cached
