import os
import stat

import pytest

from pressledger.service.web.passwords import matches
from pressledger.service.web.users import read_users
from support import cli
from support.page import PASSWORD, add_users


def users(works, *arguments, typed=PASSWORD):
    return cli.attempt(works.config, "users", *arguments, input=f"{typed}\n")


def test_users_are_added_changed_and_removed(works):
    assert "read-only" in users(works).out
    assert (
        users(works, "add", "Équipe  Été", "--role", "operator").out
        == "Équipe Été can now log in as an operator.\n"
    )
    assert users(works, "role", "ÉQUIPE ÉTÉ", "engineer").status == 0
    assert users(works, "password", "équipe été", typed="cafe\u0301 au lait, two").status == 0
    assert works.json("users") == [{"name": "Équipe Été", "role": "engineer"}]

    [user] = read_users(works.folder / "data").values()
    assert matches(user.password_hash, "caf\u00e9 au lait, two") and not matches(user.password_hash, PASSWORD)
    assert "read-only" in users(works, "remove", "Équipe Été").out
    assert works.json("users") == []


@pytest.mark.parametrize(
    ("arguments", "typed", "complaint"),
    [
        (("add", "nights", "--role", "engineer"), PASSWORD, "nights is a user already"),
        (("add", "Days", "--role", "operator"), "short", "a password needs 10 to 1,000"),
        (("add", "Days", "--role", "operator"), "x" * 2000, "a password needs 10 to 1,000"),
        (("add", " ", "--role", "operator"), PASSWORD, "give a person's name"),
        (("add", "Da\x1b[2Jys", "--role", "operator"), PASSWORD, "give a person's name"),
        (("add", "Days", "--role", "owner"), PASSWORD, "'owner' is not one of"),
        (("remove", "Ofice"), "", "did you mean 'Office'?"),
    ],
)
def test_what_is_refused_changes_nothing(works, arguments, typed, complaint):
    add_users(works)
    before = (works.folder / "data/users.json").read_bytes()
    done = users(works, *arguments, typed=typed)
    assert (done.status, complaint in done.err) == (2, True), done.err
    assert (works.folder / "data/users.json").read_bytes() == before


def test_hashes_are_salted_and_in_one_file_that_only_the_daemons_user_can_read(works):
    folder = works.folder / "data"
    folder.mkdir()
    if os.geteuid() == 0:
        os.chown(folder, 4242, 4242)
    for name in ("Days", "Nights"):
        assert users(works, "add", name, "--role", "operator").status == 0
    works.run("close", "2025-11")  # which keeps the configuration too

    found = (folder / "users.json").stat()
    assert (found.st_uid, stat.S_IMODE(found.st_mode)) == (folder.stat().st_uid, 0o600)
    assert len({user.password_hash for user in read_users(folder).values()}) == 2
    contents = {path.name: path.read_bytes() for path in folder.iterdir() if path.is_file()}
    assert "record.sqlite" in contents
    assert [name for name, content in contents.items() if b"$argon2id$" in content] == ["users.json"]
    assert not any(PASSWORD.encode() in content for content in contents.values())
