"""A real PostgreSQL on loopback.

with Postgres() as server:
    url = server.new_database()
"""

import itertools
import os
import shutil
import subprocess
import tempfile
from pathlib import Path

import pytest

from support.peers import free_port, need


class Postgres:
    def __init__(self):
        self._psycopg = pytest.importorskip("psycopg")
        # Debian keeps the server's programs off the path.
        debian = sorted(Path("/usr/lib/postgresql").glob("*/bin/pg_ctl"))
        self._pg_ctl = debian[-1] if debian else need("pg_ctl")
        # It refuses to run as root.
        self._user = "nobody" if os.geteuid() == 0 else None
        self._numbers = itertools.count()
        self.port = free_port()

    def __enter__(self):
        # Not in pytest's folder, which no other user can enter.
        self._folder = Path(tempfile.mkdtemp(prefix="pressledger-postgres-"))
        if self._user:
            shutil.chown(self._folder, self._user)
        self._control("initdb", "-o", "--auth=trust --username=office --encoding=UTF8 --no-locale --no-sync")
        self.start()
        return self

    def __exit__(self, *_):
        if (self._folder / "data" / "postmaster.pid").exists():
            self.stop()
        shutil.rmtree(self._folder)

    def start(self):
        options = f"-h 127.0.0.1 -p {self.port} -k {self._folder} -c fsync=off"
        self._control("start", "--wait", "--log", self._folder / "log", "-o", options)

    def stop(self):
        """As in a crash."""
        self._control("stop", "--wait", "--mode=immediate")

    def new_database(self, options=""):
        """The URL of an empty one."""
        name, server = f"office_{next(self._numbers)}", f"postgresql://office@127.0.0.1:{self.port}"
        with self._psycopg.connect(f"{server}/postgres", autocommit=True) as connection:
            connection.execute(f"CREATE DATABASE {name} {options}")
        return f"{server}/{name}"

    def _control(self, *arguments):
        command = [self._pg_ctl, "-D", self._folder / "data", *arguments]
        done = subprocess.run(command, user=self._user, cwd=self._folder, capture_output=True, text=True)
        assert done.returncode == 0, done.stdout + done.stderr
