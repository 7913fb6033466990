import json
import tomllib

import jsonschema
import pytest

from pressledger.service.plant.reference import COMMAND, reference
from pressledger.simulators.files import plant_toml, write_files
from pressledger.simulators.model import Model
from pressledger.simulators.server import Simulator
from support.cli import attempt, run, run_json
from support.clock import FakeClock
from support.peers import ROOT


def as_json(text):
    return json.loads(json.dumps(tomllib.loads(text), default=str))


@pytest.mark.parametrize("kind", ["gravure", "tape", "packaging"])
def test_a_starter_has_no_warning_and_fits_the_schema_beside_it(tmp_path, kind):
    path = tmp_path / "new" / "plant.toml"
    run(path, "init", kind)
    first, _, rest = path.read_text("utf-8").partition("\n")
    assert rest == (ROOT / "config" / f"{kind}.toml").read_text("utf-8")
    assert run_json(path, "check") == []
    schema = json.loads((path.parent / first.removeprefix("#:schema ")).read_text())
    assert schema == json.loads(run(path, "init", "--schema"))
    jsonschema.validate(as_json(rest), schema)
    with pytest.raises(jsonschema.ValidationError):
        jsonschema.validate(as_json(rest.replace("holding =", "holdng =")), schema)


def test_a_starters_commented_sections_work_too(edited):
    path = edited("tape")
    text = path.read_text("utf-8")
    for start in ("[upstream]", "url", "username", "password_file", "[web]", "listen", "company", "low_use"):
        text = text.replace(f"\n# {start}", f"\n{start}")
    path.write_text(text, "utf-8")
    path.with_name("secrets").mkdir()
    (path.parent / "secrets/broker").write_text("secret")
    assert attempt(path, "check").status == 0
    jsonschema.validate(as_json(text), json.loads(run(path, "init", "--schema")))


def test_init_leaves_an_existing_file_alone(tmp_path):
    path = tmp_path / "plant.toml"
    path.write_text("mine")
    assert attempt(path, "init", "tape").status == 2
    assert (path.read_text(), list(tmp_path.iterdir())) == ("mine", [path])


def test_check_gives_programs_its_faults_and_warnings(edited):
    refused = attempt(edited("tape", "above", "abov"), "check", "--json")
    assert refused.status == 2
    assert json.loads(refused.out) == [{"type": "fault", "message": refused.err}]
    [warning] = run_json(edited("tape", new="[presses.spare]"), "check")
    assert (warning["type"], warning["message"][:14]) == ("warning", "presses.spare:")


def test_check_says_when_it_guessed_a_code_page(edited):
    path = edited("tape", "Riverside Tape", "Müller Tape")
    path.write_bytes(path.read_text("utf-8").encode("cp1252"))
    assert "ü are read as in Western Europe" in run(path, "check")


def test_check_connect_shows_each_point_and_fails_on_a_bad_one(tmp_path):
    with Simulator(Model(), FakeClock("2025-11-10T18:00").now) as simulator:
        path = write_files(tmp_path, plant_toml(simulator.ports, since=simulator.now()))
        read = {row["point"]: row["value"] for row in run_json(path, "check", "--connect") if "point" in row}
        for point in ("chamber", "p1_toluene", "recovered"):
            assert read[point] == pytest.approx(simulator.model.value(point, simulator.now()), rel=1e-6)
        simulator.inject("broken")
        broken = attempt(path, "check", "--connect")
    assert broken.status == 1
    [row] = [line for line in broken.out.splitlines() if line.split()[:2] == ["chamber", "oxidizer_plc"]]
    assert "unknown" in row
    assert "sensor fault" in row
    gone = attempt(path, "check", "--connect")
    assert (gone.status, "devices.oxidizer_plc: " in gone.err) == (1, True)


def test_the_reference_is_current():
    assert (ROOT / "docs/configuration-reference.md").read_text("utf-8") == reference(), f"run: {COMMAND}"
