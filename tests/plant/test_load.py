import codecs
import json
import re
from contextlib import suppress

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from pydantic import SecretStr

from pressledger.service.errors import InputError
from pressledger.service.plant.advice import advice
from pressledger.service.plant.drivers import bind
from pressledger.service.plant.fields import Section
from pressledger.service.plant.load import load_plant
from pressledger.service.plant.snapshot import from_snapshot, snapshot
from pressledger.service.plant.tables import Tables
from support.cli import attempt

KINDS = ("gravure", "tape", "packaging")
UPSTREAM = '[upstream]\nurl = "mqtt://127.0.0.1"\nusername = "riverside"\n'


@pytest.mark.parametrize(
    ("mark", "encoding"),
    [
        (b"", "utf-8"),
        (codecs.BOM_UTF8, "utf-8"),
        (codecs.BOM_UTF16_LE, "utf-16-le"),
        (codecs.BOM_UTF16_BE, "utf-16-be"),
        (b"", "utf-16-le"),
        (b"", "cp1252"),
    ],
)
def test_a_file_from_notepad_gives_the_same_plant(edited, mark, encoding):
    path = edited("tape")
    clean = load_plant(path)
    text = path.read_text("utf-8").replace('"1500 degF"', '"1500 °F"').replace("\n", "\r\n")
    path.write_bytes(mark + text.encode(encoding))
    assert load_plant(path) == clean


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("path = “data”", "curly quotes"),
        ('path = "data”', "curly quotes"),
        (r'path = "C:\Users\data"', "backslash"),
        (r'path = "C:\temp\new"', "Windows path"),
        (r"path = 'D:\ledger'", "Windows path"),
        ("path = data", "needs quotes"),
        ('path\u00a0= "data"', "no-break"),
        ("path = 0,5", "decimal point"),
        ("path = 3/10/2025", "a date like"),
        ("path = True", "lower case"),
        ('path = "a"\npath = "b"', "twice"),
        ("path = " + "[" * 5000, "deeply nested"),
    ],
    ids=lambda text: text[:20],
)
def test_a_line_that_cannot_be_read_is_given_its_cause(edited, faults, line, cause):
    [fault] = faults(edited("tape", 'path = "data"', line))
    assert cause in fault


def test_what_is_not_a_configuration_is_refused(tmp_path, faults):
    path = tmp_path / "plant.toml"
    assert "no such file" in faults(path)[0]
    path.with_suffix(".toml.txt").touch()
    assert "rename plant.toml.txt" in faults(path)[0]
    assert "directory" in faults(tmp_path)[0]
    for content, words in [(b"", "site: missing"), (b"PK\3\4\0\0", "plain text"), (b"#" * 5_000_001, "5 MB")]:
        path.write_bytes(content)
        assert words in faults(path)[0]


def test_paths_start_at_the_file_a_drivers_and_the_default_too(edited, tmp_path):
    files = 'certificate = "c.der"\nprivate_key = "/keys/c.key"\nserver_certificate = "s.der"'
    settings = bind(load_plant(edited("gravure", 'security = "none"', files)), "ink_room").settings
    assert (settings.certificate, str(settings.private_key)) == (tmp_path / "c.der", "/keys/c.key")
    assert load_plant(edited("tape", '[store]\npath = "data"', "")).store.path == tmp_path / "data"


@pytest.mark.parametrize(
    ("keys", "rollover"),
    [
        ('type = "uint16"\nscale = 0.1', 6553.6),
        ('type = "uint32"\nscale = -2', 2**33),
        ('type = "uint32"\nrollover = 1e6', 1e6),
        ('type = "float32"', None),
    ],
)
def test_a_totalizer_wraps_at_its_types_span_unless_told(edited, keys, rollover):
    assert load_plant(edited("tape", 'type = "uint32"', keys)).points["adhesive_total"].rollover == rollover


def test_a_plants_own_profile_fills_in_a_device(edited, tmp_path):
    (tmp_path / "ours").mkdir()
    (tmp_path / "ours" / "watlow-ez-zone-pm.toml").write_text(
        'model = "M"\nsource = "its manual"\ntried_on_hardware = true\n[device]\ndriver = "modbus"\n'
        '[points.input1]\nkind = "analog"\nunit = "degC"\ninput = 77\n'
    )
    plant = load_plant(edited("tape", "[store]", 'profiles = "ours"\n[store]'))
    assert (plant.points["chamber"].unit, bind(plant, "burner").points["chamber"].input) == ("degC", 77)


def test_the_environment_overrides_any_key_of_a_table(edited, monkeypatch):
    path = edited("tape", new=UPSTREAM + 'password_file = "absent"')
    path.write_text(path.read_text().replace("line_plc", "Line-PLC"))
    for name, value in {
        "UPSTREAM__PASSWORD": "1234",
        "UPSTREAM__PROTOCOL": "5",
        "DEVICES__LINE_PLC__UNIT_ID": "7",
        "DEVICES__LINE_PLC__INTERVAL": "2 s",
        "POINTS__ADHESIVE_TOTAL__HOLDING": "30",
        "POINTS__CHAMBER__VALID": "[0, 2000]",
        "CONFIG": "elsewhere",
        "TEST__MODE": "on",
    }.items():
        monkeypatch.setenv(f"PRESSLEDGER_{name}", value)
    plant = load_plant(path, secrets=True)
    binding = bind(plant, "Line-PLC")
    assert (plant.upstream.password.get_secret_value(), plant.upstream.protocol) == ("1234", "5")
    assert (binding.settings.unit_id, binding.points["adhesive_total"].holding) == (7, 30)
    assert (plant.devices["Line-PLC"].interval.value, plant.points["chamber"].valid) == (2, (0, 2000))


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("PRESSLEDGER_SITE__TIMEZONE", "(from $PRESSLEDGER_SITE__TIMEZONE)"),
        ("PRESSLEDGER_SITE__NAMEE", "did you mean 'name'?"),
        ("PRESSLEDGER_UPSTRAEM__URL", "did you mean PRESSLEDGER_UPSTREAM__"),
        ("PRESSLEDGER_METERS__0__USE", "edit the file"),
    ],
)
def test_a_bad_override_is_named(edited, faults, monkeypatch, name, words):
    monkeypatch.setenv(name, "nowhere")
    [fault] = faults(edited("tape"))
    assert words in fault


def test_a_secret_comes_from_a_credential_before_a_file(edited, tmp_path, monkeypatch):
    path = edited("gravure", 'security = "none"', 'security = "none"\nusername = "u"\npassword_file = "opc"')
    (tmp_path / "opc").write_bytes(b"\xef\xbb\xbffrom a file \r\n")
    (tmp_path / "credentials").mkdir()
    monkeypatch.setenv("CREDENTIALS_DIRECTORY", str(tmp_path / "credentials"))

    def password():
        return bind(load_plant(path, secrets=True), "ink_room").settings.password.get_secret_value()

    assert password() == "from a file "
    (tmp_path / "credentials" / "opc").write_text("from systemd")
    assert password() == "from systemd"


def test_a_secret_that_cannot_be_read_stops_only_what_needs_it(edited, faults, tmp_path):
    path = edited("tape", new=UPSTREAM + 'password_file = "mqtt"')
    [fault] = faults(path, secrets=True)
    assert fault.startswith("upstream.password_file: cannot read")
    checked = attempt(path, "check")
    assert checked.status == 0
    assert f"warning: {fault}" in checked.out
    without = snapshot(load_plant(path))
    (tmp_path / "mqtt").write_text("hunter2")
    assert snapshot(load_plant(path, secrets=True)) == without


def test_a_required_secret_is_required_only_where_secrets_are(tmp_path):
    class Login(Section):
        token: SecretStr

    for secrets, faulty in ((False, []), (True, [("token",)])):
        tables = Tables(tmp_path, secrets)
        tables.validate(tables.ready({}, Login, ()), Login, ())
        assert list(tables.faults) == faulty


@pytest.mark.parametrize(
    "keys",
    [
        'password = "hunter2"',
        'pasword = "hunter2"',
        'password = ["hunter2"]',
        "password = hunter2",
        'password_file = "hunter2"',
        'password = "hunter2"\npassword_file = "x"',
        'password = "hunter2"\n[devices.d]\ndriver = "opcua"\nurl = "hunter2"',
        '[devices.d]\ndriver = "modbus"\nurl = "tcp://me:hunter2@host"',
        '[devices.d]\ndriver = "opcua"\nurl = "opc.tcp://h"\nsecurity = "none"\nusername = "u"\npassword = "hunter2"',  # noqa: E501
        '[presses.p]\ndescription = "http://me:hunter2@camera/?token=hunter2"',
    ],
)
def test_a_secret_is_never_shown(edited, keys):
    try:
        plant = load_plant(edited("tape", new=UPSTREAM + keys), secrets=True)
        shown = f"{plant} {plant!r} {snapshot(plant)} {[bind(plant, name) for name in plant.devices]}"
    except InputError as error:
        shown = str(error)
    assert "hunter2" not in shown


@pytest.mark.parametrize("kind", KINDS)
def test_a_snapshot_gives_back_the_plant_through_json(edited, kind):
    plant = load_plant(edited(kind, 'use = "coating"', 'use = "coating"\nfrom = 2026-01-05'))
    assert from_snapshot(json.loads(json.dumps(snapshot(plant), allow_nan=False))) == plant


VALUES = [
    *("true", "0", "-1", "1e308", "inf", "9" * 400, "[]", "[[]]", "[1, 2]", '["p1"]', "{}", "[{}]"),
    *('""', '"p1"', '"chamber"', '"state"', '"totalizer"', '"rr"', '"kk-area"', '"solvent_recovery"'),
    *("{ a = 1 }", '"../x"'),
    *('"1e308 d"', '"0 s"', '"5 kg"', '"3 dB"', '"1 delta_degC"', '"9 K"', r'"\u0000"', '"kg/L"', '"degC"'),
    *("9999-12-31", "2025-01-01T00:00:00Z", "12:00:00"),
]  # fmt: skip


@settings(max_examples=250, suppress_health_check=list(HealthCheck))
@given(kind=st.sampled_from(KINDS), data=st.data())
def test_any_mangled_file_is_loaded_or_refused_and_never_crashes(edited, kind, data):
    path = edited(kind)
    lines = [line for line in path.read_text("utf-8").splitlines() if re.match(r"\w|\[", line)]
    for _ in range(data.draw(st.integers(1, 3))):
        n = data.draw(st.integers(0, len(lines) - 1))
        key = data.draw(st.sampled_from([lines[n], *lines[::9]])).split()[0].strip("[]").split(".")[-1]
        lines[n] = data.draw(st.sampled_from(["#", *(f"{key} = {value}" for value in VALUES)]))
    path.write_text("\n".join(lines), "utf-8")
    with suppress(InputError):
        plant = load_plant(path, secrets=True)
        advice(plant)
        assert from_snapshot(snapshot(plant)) == plant
