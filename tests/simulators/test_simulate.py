import re
import tomllib
from subprocess import PIPE

import pytest

from pressledger.simulators.devices import DEVICES
from pressledger.simulators.files import plant_toml, write_files
from support.cli import attempt
from support.peers import PRESSLEDGER, listening, running

PORTS = dict.fromkeys(DEVICES, 1)


def test_it_writes_its_files_obeys_lines_and_outlives_its_input(tmp_path):
    command = (PRESSLEDGER, "simulate", "--write-config", tmp_path, "--history", 1, "--nonstop")
    with running(
        *command, "--fault", "down meter_panel", stdin=PIPE, stdout=PIPE, stderr=PIPE, text=True
    ) as process:
        next(line for line in process.stdout if line.startswith("Type a fault"))
        devices = tomllib.loads((tmp_path / "plant.toml").read_text())["devices"]
        port = int(devices["meter_panel"]["url"].rpartition(":")[2])
        assert not listening(port)
        assert len((tmp_path / "readings.csv").read_text().splitlines()) == pytest.approx(1442, abs=1)

        process.stdin.write("fire\nclear down\ntruth\n")
        process.stdin.close()
        assert process.stdout.readline() == "cleared\n"
        assert re.search(r"P 1[34]\.\d+ %; write requests: 0", process.stdout.readline())
        assert listening(port)

        process.terminate()
        assert process.wait(60) == 0
        [complaint] = process.stderr
        assert complaint.startswith("no fault 'fire'")


@pytest.mark.parametrize(
    ("arguments", "cure"),
    [
        (["--fault", "bypass p1"], "--fault: bypass: no subject 'p1'"),
        (["--history", 3], "--write-config FOLDER"),
    ],
)
def test_a_wrong_flag_is_told_its_cure(arguments, cure):
    done = attempt("unused.toml", "simulate", *arguments)
    assert done.status == 2
    assert cure in done.err


@pytest.mark.parametrize("name", ["plant.toml", "materials.csv", "readings.csv", "data"])
def test_a_real_plants_files_are_never_replaced(tmp_path, name):
    (tmp_path / name).write_text("real")
    with pytest.raises(FileExistsError):
        write_files(tmp_path, plant_toml(PORTS))
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {name: "real"}


def test_its_own_files_are_replaced(tmp_path):
    write_files(tmp_path, plant_toml(PORTS))
    assert '"1 s"' in write_files(tmp_path, plant_toml(PORTS, interval="1 s")).read_text()
