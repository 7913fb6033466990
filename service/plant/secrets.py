"""Where secrets come from, and how they are kept out of sight."""

import os
import re
from pathlib import Path

from pydantic import SecretStr

FILE_SUFFIX = "_file"
# Takes the place of a secret that a command has no need of, so that the keys around it can be checked.
UNREAD = SecretStr("(this secret was not read)")

_LARGEST = 65_536
_LOGIN = re.compile(r"(^[\w+.-]+://).*@|(://)\S*@", re.DOTALL)
_QUERY = re.compile(r"([?&;]\w*(?:pass|pwd|secret|token|key)\w*=)[^&;\s]*", re.IGNORECASE)


def masked(text: str) -> str:
    """Without the login or token of any URL in it."""
    return _QUERY.sub(r"\1***", _LOGIN.sub(r"\1\2***@", text)) if "://" in text else text


def read_secret(name: str, folder: Path) -> SecretStr:
    """From the systemd credential of this name, if there is one, or else from a file. Raises ValueError."""
    credentials = os.environ.get("CREDENTIALS_DIRECTORY")
    try:
        # systemd names each file of a folder that it loads FOLDER_FILE.
        loaded = Path(credentials, name.replace("/", "_")) if credentials else None
        with (loaded if loaded and loaded.exists() else folder / name).open("rb") as file:
            content = file.read(_LARGEST + 1)
    except OSError as error:
        # The name is not repeated: it may be the secret itself, typed at the wrong key.
        raise ValueError(
            f"cannot read the secret ({error.strerror}); name a file that this user can read,"
            " or a credential that the systemd unit loads (a new one needs a restart)"
        ) from None
    try:
        encoding = "utf-16" if content.startswith((b"\xff\xfe", b"\xfe\xff")) else "utf-8-sig"
        secret = content.decode(encoding).rstrip("\r\n")
    except UnicodeError:
        secret = ""
    if not secret or len(content) > _LARGEST:
        raise ValueError("the file does not hold a secret; it should have the secret alone, as UTF-8 text")
    return SecretStr(secret)
