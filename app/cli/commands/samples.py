import shutil
from pathlib import Path
from typing import Annotated

import typer

commands = typer.Typer()


@commands.command()
def samples(folder: Annotated[Path, typer.Argument(help="A new folder.")] = Path("sample_data")) -> None:
    """Copy the sample files, which the tutorials use, to a new folder."""
    from app.cli.terminal import tell
    from app.errors import Conflict
    from app.i18n import msg
    from app.paths import bundled

    if folder.exists():
        raise Conflict("file_exists", msg("{path} already exists. Choose another name.", path=str(folder)))
    # Not the files' modes: an installed package may be read-only, and the copies are the user's to edit.
    source = bundled("sample_data")
    for path in [path for path in source.rglob("*") if path.is_file()]:
        (copy := folder / path.relative_to(source)).parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(path, copy)
    tell(msg("Copied the sample files to {path}. Its README.md says what each one holds.", path=str(folder)))
