"""Who may log in. They are in a file beside the record and never in it, so no export or backup has a hash."""

import os
import re
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from pydantic import BaseModel, Field, TypeAdapter, ValidationError

from pressledger.service.errors import InputError, PressledgerError
from pressledger.service.store.files import hand_over, sync
from pressledger.service.store.lock import turn
from pressledger.service.web.exchange import Role
from pressledger.service.web.passwords import hashed

FILE = "users.json"
LONGEST_NAME = 64
SHORTEST_PASSWORD, LONGEST_PASSWORD = 10, 1_000


class User(BaseModel, frozen=True):
    name: str
    role: Role
    password_hash: str = Field(repr=False)


_LIST = TypeAdapter(list[User])


def key_of(name: str) -> str:
    """A tablet's keyboard adds capitals and spaces of its own."""
    return " ".join(unicodedata.normalize("NFKC", name).split()).casefold()


def checked_name(name: str) -> str:
    name = " ".join(name.split())
    if not re.fullmatch(rf"[^:]{{1,{LONGEST_NAME}}}", name) or not name.isprintable():
        raise InputError(
            f"NAME: give a person's name, of at most {LONGEST_NAME} characters and with no colon"
        )
    return name


def hash_of(password: str) -> str:
    if not SHORTEST_PASSWORD <= len(password) <= LONGEST_PASSWORD or not password.isprintable():
        raise InputError(
            f"a password needs {SHORTEST_PASSWORD} to {LONGEST_PASSWORD:,} printable characters;"
            " a few words will do"
        )
    return hashed(password)


def read_users(folder: Path) -> dict[str, User]:
    """By `key_of` their names."""
    path = folder / FILE
    try:
        return {key_of(user.name): user for user in _LIST.validate_json(path.read_bytes())}
    except FileNotFoundError:
        return {}
    except OSError as error:
        raise PressledgerError(
            f"{path}: {error.strerror}; only the daemon's user and root can read it"
        ) from None
    except ValidationError:  # its message would quote the hashes
        raise PressledgerError(f"{path} is damaged; delete it, and add the users again") from None


@contextmanager
def changing(folder: Path) -> Iterator[dict[str, User]]:
    """What is done to them inside is kept, all or none."""
    with turn(folder, "users"):
        users = read_users(folder)
        yield users
        draft = folder / f".{FILE}.part"
        draft.unlink(missing_ok=True)
        with os.fdopen(os.open(draft, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600), "wb") as file:
            hand_over(draft)
            file.write(_LIST.dump_json([users[key] for key in sorted(users)], indent=2) + b"\n")
            file.flush()
            os.fsync(file.fileno())
        draft.replace(folder / FILE)
        sync(folder)
