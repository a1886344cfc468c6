"""Options that several commands take."""

from pathlib import Path
from typing import Annotated

import typer

Files = Annotated[list[Path], typer.Argument(exists=True, help="Files, or folders of them.", show_default=False)]
Kind = Annotated[
    str | None, typer.Option(help="For rows that name none: control, replicate, crm, recovery, pt, interlab or blank.")
]
Method = Annotated[str | None, typer.Option(help="For rows that name none.")]
Material = Annotated[str | None, typer.Option(help="For rows that name none.")]
Unit = Annotated[str | None, typer.Option(help="For rows that name none.")]
DateOrder = Annotated[str | None, typer.Option(help="dmy, mdy or ymd, where the dates could be read either way.")]
Decimal = Annotated[str | None, typer.Option(help="The decimal mark, point or comma, where it could be either.")]
Reading = Annotated[
    list[str] | None,
    typer.Option(
        "--read",
        metavar="NAME=VALUE",
        help="Any other reading option, such as sheet=QC. The value of columns, constants, filters or samples is JSON.",
    ),
]
AsJson = Annotated[bool, typer.Option("--json", help="Print JSON.")]
Host = Annotated[str, typer.Option(help="The address to listen on.")]
Port = Annotated[int, typer.Option(min=1, max=65535, help="The port to listen on.")]
