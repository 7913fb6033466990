"""Argon2id, at the library's own cost. Run as a program, it checks one password and ends.

A check takes 64 MiB, which is half of what the daemon has, so the daemon never makes one itself.
"""

import json
import sys
import unicodedata

from argon2 import PasswordHasher
from argon2.exceptions import InvalidHashError, VerificationError

WRONG = 3  # the exit status; 1 is a crash

_HASHER = PasswordHasher(parallelism=1)


def hashed(password: str) -> str:
    return _HASHER.hash(_spelled(password))


def matches(password_hash: str | None, password: str) -> bool:
    """It takes as long with no hash, so that the time does not tell which names exist."""
    if password_hash is None:
        hashed(password)
        return False
    try:
        return _HASHER.verify(password_hash, _spelled(password))
    except (VerificationError, InvalidHashError):
        return False


def _spelled(password: str) -> bytes:
    """Keyboards differ in how they compose an accent."""
    return unicodedata.normalize("NFKC", password).encode(errors="replace")


if __name__ == "__main__":
    sys.exit(0 if matches(*json.load(sys.stdin)) else WRONG)
