from typing import Annotated, Literal

import typer

from app.i18n import msg

keys = typer.Typer(name="keys", help="Create, list and revoke API keys.", no_args_is_help=True)


@keys.command()
def create(
    name: Annotated[str, typer.Option(help="Who or what holds the key; the audit trail shows it.")],
    role: Annotated[Literal["viewer", "analyst", "approver", "admin"], typer.Option()] = "viewer",
) -> None:
    """Create a key and print it as the last line. It cannot be shown again."""
    from app.cli.terminal import open_lab, tell
    from app.lab.access.keys import KeyRequest, create_key
    from app.lab.common.context import COMMAND_LINE
    from app.validation import checked

    with open_lab() as lab:
        key = create_key(lab, COMMAND_LINE, checked(KeyRequest, {"name": name, "role": role}))
    about = {"id": key.id, "name": key.name, "role": key.role}
    tell(msg("Key {id} for {name} ({role}). Keep it now; it cannot be shown again.", **about), err=True)
    typer.echo(key.key)


@keys.command("list")
def list_all() -> None:
    """List the keys."""
    from rich.cells import set_cell_size

    from app.cli.terminal import open_lab, say, tell
    from app.lab.access.keys import list_keys
    from app.lab.common.rows import MAX_PAGE, Paging

    with open_lab() as lab:
        for key in list_keys(lab, Paging(MAX_PAGE)).items:
            state = say(msg("revoked")) if key.revoked_at else key.role
            tell(f"{key.id:>4}  {key.prefix}…  {set_cell_size(state, 8)}  {key.name}")


@keys.command()
def revoke(
    key_id: Annotated[int, typer.Argument(min=1, max=2**63 - 1, metavar="ID", help="As `keys list` shows it.")],
) -> None:
    """Revoke a key. It stops working at once."""
    from app.cli.terminal import open_lab, tell
    from app.lab.access.keys import revoke_key
    from app.lab.common.context import COMMAND_LINE

    with open_lab() as lab:
        tell(msg("Revoked the key of {name}.", name=revoke_key(lab, COMMAND_LINE, key_id).name))
