"""`users`."""

import sys
from pathlib import Path
from typing import Annotated, TypeAlias

import typer

from pressledger.service.cli.common import Csv, Json, plant_of, print_data, print_table, table
from pressledger.service.errors import InputError, no_such
from pressledger.service.web.exchange import Role
from pressledger.service.web.users import (
    LONGEST_PASSWORD,
    User,
    changing,
    checked_name,
    hash_of,
    key_of,
    read_users,
)

app = typer.Typer(help="Say who may log in to the page. With no command, it lists them.")

Name: TypeAlias = Annotated[str, typer.Argument(metavar="NAME", help="As the record should show it.")]
_ROLES = "An operator handles alarms and daily entries. An engineer may do everything."


@app.callback(invoke_without_command=True)
def listing(ctx: typer.Context, as_json: Json = False, as_csv: Csv = False) -> None:
    if ctx.invoked_subcommand:
        return
    users = [{"name": user.name, "role": user.role} for user in read_users(_folder(ctx)).values()]
    if print_data(users, ("name", "role"), as_json, as_csv):
        return
    if users:
        print_table(table(("Name", "Role"), ([user["name"], user["role"]] for user in users)))
    else:
        print("There are no users, so the page is read-only. Add one with `pressledger users add`.")


@app.command()
def add(ctx: typer.Context, name: Name, role: Annotated[Role, typer.Option(help=_ROLES)]) -> None:
    """Add a user. The password is asked for, or is the first line of standard input."""
    folder, name = _folder(ctx), checked_name(name)
    taken = InputError(f"{name} is a user already; use `pressledger users password` or `role`")
    if key_of(name) in read_users(folder):
        raise taken
    user = User(name=name, role=role, password_hash=_new_password())
    with changing(folder) as users:
        if users.setdefault(key_of(name), user) is not user:
            raise taken
    print(f"{name} can now log in as an {role}.")


@app.command()
def password(ctx: typer.Context, name: Name) -> None:
    """Give a user a new password, which ends their logins."""
    folder = _folder(ctx)
    _known(name, read_users(folder))
    user = _change(folder, name, password_hash=_new_password())
    print(f"{user.name} has a new password.")


@app.command()
def role(ctx: typer.Context, name: Name, role: Annotated[Role, typer.Argument(help=_ROLES)]) -> None:
    """Give a user another role, which ends their logins."""
    print(f"{_change(_folder(ctx), name, role=role).name} is now an {role}.")


@app.command()
def remove(ctx: typer.Context, name: Name) -> None:
    """Remove a user. What they entered stays in the record, under their name."""
    with changing(_folder(ctx)) as users:
        user = users.pop(_known(name, users))
    print(f"{user.name} is removed.{'' if users else ' With no users, the page is read-only.'}")


def _folder(ctx: typer.Context) -> Path:
    return plant_of(ctx).store.path


def _known(name: str, users: dict[str, User]) -> str:
    if key_of(name) not in users:
        raise InputError(no_such("user", name, (user.name for user in users.values())))
    return key_of(name)


def _change(folder: Path, name: str, **fields: str) -> User:
    with changing(folder) as users:
        key = _known(name, users)
        users[key] = users[key].model_copy(update=fields)
    return users[key]


def _new_password() -> str:
    """Its hash. It is never an argument, which other users could see."""
    if sys.stdin.isatty():
        return hash_of(typer.prompt("Password", hide_input=True, confirmation_prompt="Again"))
    return hash_of(sys.stdin.readline(LONGEST_PASSWORD + 2).rstrip("\r\n"))
