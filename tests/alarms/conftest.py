import logging

import pytest

from support.line import Line


@pytest.fixture
def make(tmp_path):
    made = []

    def make(*arguments, **options):
        made.append(Line(tmp_path / f"plant{len(made)}", *arguments, **options))
        return made[-1]

    yield make
    for line in made:
        line.writer.keeper.close()


@pytest.fixture
def line(make):
    return make()


@pytest.fixture
def journal(caplog):
    """The alarms' log lines so far, each with its level."""
    caplog.set_level(logging.INFO, "pressledger")
    return lambda: [
        (record.levelname, record.message)
        for record in caplog.records
        if record.name.endswith("alarms.lines") and " disk/" not in record.message
    ]
