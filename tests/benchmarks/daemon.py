"""The installed daemon as a process."""

from contextlib import contextmanager

from support.peers import PRESSLEDGER, running

SITE = '[site]\nid = "bench"\nname = "Bench"\ntimezone = "America/Chicago"\n'


def configure(folder, toml):
    folder.mkdir(exist_ok=True)
    (config := folder / "plant.toml").write_text(SITE + toml)
    return config


@contextmanager
def daemon(config, *launcher):
    with (
        config.with_name("daemon.log").open("a") as log,
        running(*(launcher or [PRESSLEDGER]), "-c", config, "run", stderr=log) as process,
    ):
        yield process
        assert process.poll() is None, f"the daemon ended by itself; see {log.name}"
