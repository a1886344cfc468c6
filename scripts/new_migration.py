"""Draft the next migration from the table definitions: python -m scripts.new_migration "What it adds"."""

import re
import subprocess
import sys
import tempfile
from pathlib import Path

from alembic import command
from alembic.script import Script, ScriptDirectory

from app.store.database import Database
from app.store.migrate import alembic_config, migrate


def main(message: str) -> None:
    config = alembic_config()
    number = int(ScriptDirectory.from_config(config).get_current_head() or 0) + 1
    with tempfile.TemporaryDirectory() as folder:
        database = Database(f"sqlite:///{folder}/draft.db")
        migrate(database)
        with database.write() as tx:
            config.attributes["connection"] = tx.connection
            script = command.revision(config, message, autogenerate=True, rev_id=f"{number:04d}")
        database.close()
    assert isinstance(script, Script)
    path = Path(script.path)
    path.write_text(re.sub(r" *# ###.*\n", "", path.read_text(encoding="utf-8")), encoding="utf-8")
    subprocess.run([sys.executable, "-m", "ruff", "format", "--quiet", path], check=True)
    print(path)


if __name__ == "__main__":
    main(sys.argv[1])
