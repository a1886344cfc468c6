import sys
from typing import Annotated, Any, Literal

import typer

from app.i18n import msg

users = typer.Typer(name="users", help="Create, list and change the people who sign in.", no_args_is_help=True)

_Role = Literal["viewer", "analyst", "approver", "admin"]
_Name = Annotated[str, typer.Option(help="The name to sign in with; approvals and the audit trail show it.")]


@users.command()
def create(name: _Name, role: Annotated[_Role, typer.Option()] = "viewer") -> None:
    """Create a user. The password is asked for, or read from standard input."""
    from app.cli.terminal import open_lab, tell
    from app.lab.access.users import UserRequest, create_user
    from app.lab.common.context import COMMAND_LINE
    from app.validation import checked

    request = checked(UserRequest, {"name": name, "role": role, "password": _password()})
    with open_lab() as lab:
        tell(msg("Created {name} ({role}).", name=create_user(lab, COMMAND_LINE, request).name, role=role))


@users.command("list")
def list_all() -> None:
    """List the users."""
    from rich.cells import set_cell_size

    from app.cli.terminal import open_lab, say, tell
    from app.lab.access.users import list_users
    from app.lab.common.rows import MAX_PAGE, Paging

    with open_lab() as lab:
        for user in list_users(lab, Paging(MAX_PAGE)).items:
            state = say(msg("disabled")) if user.disabled else user.role
            tell(f"{user.id:>4}  {set_cell_size(state, 8)}  {user.name}")


@users.command()
def change(
    name: _Name,
    role: Annotated[_Role | None, typer.Option()] = None,
    password: Annotated[bool, typer.Option("--password", help="Ask for a new password.")] = False,
    disabled: Annotated[bool | None, typer.Option("--disable/--enable", show_default=False)] = None,
) -> None:
    """Give a user another role or password, or disable them."""
    from app.cli.terminal import open_lab, tell
    from app.lab.access.users import UserChange, change_user, user_named
    from app.lab.common.context import COMMAND_LINE
    from app.validation import checked

    with open_lab() as lab:
        user = user_named(lab, name)
        given: dict[str, Any] = {"role": role, "disabled": disabled, "password": _password() if password else None}
        user = change_user(lab, COMMAND_LINE, user.id, checked(UserChange, given))
    tell(msg("{name}: {state}.", name=user.name, state=msg("disabled") if user.disabled else user.role))


def _password() -> str:
    """The password, from a prompt or from standard input.

    It is never an argument, which other users of the machine and the shell's history would see.
    """
    from app.cli.terminal import say, tell

    if not sys.stdin.isatty():
        return sys.stdin.readline().rstrip("\r\n")
    while True:  # Typer's own confirmation speaks only English
        password = str(typer.prompt(say(msg("Password")), hide_input=True))
        if password == typer.prompt(say(msg("Repeat for confirmation")), hide_input=True):
            return password
        tell(msg("The two passwords differ."), err=True)
