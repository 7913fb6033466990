"""Addresses, times, profiles and commits: whatever is given, a right result or a clear error.

Imported files, plant.toml, quantities, sealed blocks and collected messages are fuzzed in their own tests.
"""

from contextlib import suppress
from importlib.resources import files
from zoneinfo import ZoneInfo

import pytest
from faults.rig import KILLS
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from pydantic import ValidationError

from pressledger.drivers import Quality
from pressledger.drivers.modbus import blocks
from pressledger.drivers.modbus.address import ModbusAddress
from pressledger.drivers.modbus.settings import ModbusSettings
from pressledger.drivers.opcua.nodes import NodeName
from pressledger.drivers.opcua.settings import OpcUaSettings
from pressledger.drivers.profiles import profile_names
from pressledger.service.errors import InputError
from pressledger.service.plant.load import load_plant
from pressledger.service.plant.model import Series
from pressledger.service.plant.upstream import Broker
from pressledger.service.plant.web import Web
from pressledger.service.rules.periods import parse_period
from pressledger.service.store.columns import HourColumns
from pressledger.service.store.compression import Malformed, compress
from pressledger.service.store.polls import Poll, pack
from pressledger.service.times import iso, parse_time
from support.works import SITE

fuzz = settings(max_examples=1000 if KILLS else 60, suppress_health_check=list(HealthCheck))
CHICAGO = ZoneInfo("America/Chicago")
SCRAPS = st.sampled_from([*"[]:;/=%@?&#+-. \0\n²\u0663\u2100", "9" * 5000, "%ff", "%00", "99999", "xn--"])
TYPES = ["int16", "uint16", "int32", "uint32", "uint48", "int64", "uint64", "float32", "float64", "bcd16"]
ORDERS = ["ABCD", "CDAB", "BADC", "DCBA"]


@st.composite
def mangled(draw, *samples):
    text = draw(st.sampled_from(samples))
    for _ in range(draw(st.integers(0, 3))):
        place = draw(st.integers(0, len(text)))
        text = text[:place] + draw(SCRAPS | st.text(max_size=2)) + text[place + draw(st.integers(0, 4)) :]
    return text


def refusal_of(parse):
    """Its reason, which must be our own words and not a library's; None if it was taken."""
    try:
        parse()
    except ValidationError as error:
        return error.errors()[0]["msg"]
    return None


@pytest.mark.parametrize(
    ("parse", "samples"),
    [
        (
            lambda url: ModbusSettings(url=url).endpoint,
            ["tcp://[::1]:502", "rtu:///dev/tty?baud=9600&parity=E"],
        ),
        (lambda url: OpcUaSettings(url=url, security="none"), ["opc.tcp://plc:4840/ua", "opc.tcp://[::1]"]),
        (lambda url: Broker(url=url).address, ["mqtt://office:1883", "mqtts://[::1]"]),
        (lambda text: Web(listen=text).address, ["127.0.0.1:8080", "[::1]:8080"]),
    ],
    ids=["modbus", "opcua", "broker", "listen"],
)
@fuzz
@given(data=st.data())
def test_any_network_address_is_taken_or_refused_with_its_cure(parse, samples, data):
    text = data.draw(mangled(*samples))
    if reason := refusal_of(lambda: parse(text)):
        assert any(cure in reason for cure in ("write", "give", "choose", "must be", "valid string")), reason


@fuzz
@given(mangled("ns=2;i=7", "nsu=urn:plant%3Bink;s=A.B", "g=72962b91-fa75-4ae6-8d28-b404dc7daf63", "b=YWI="))
def test_any_node_id_is_refused_or_survives_being_written(text):
    try:
        node = NodeName.parse(text)
    except ValueError as error:
        assert any(cure in str(error) for cure in ("write", "at most"))
    else:
        assert NodeName.parse(str(node)) == node


@fuzz
@given(mangled("2025-11", "2025-11-02T01:30:00.250-06:00", "0001-01-01T00:00+23:59", "9999-12-31T23:59"))
def test_any_time_or_period_is_refused_or_survives_being_written(text):
    with suppress(InputError):
        time = parse_time(text, CHICAGO, "--from")
        assert parse_time(iso(time, CHICAGO), CHICAGO, "--from") == time
    with suppress(InputError):
        day = parse_period(text)
        assert parse_period(day.isoformat()) == day


NUMBERS = st.integers(-1, 130) | st.sampled_from([65534, 65535, 40001, 465536, 2**64, 10**400]) | st.floats()
PLACES = st.builds(
    lambda table, start, form: {table: start, **form},
    st.sampled_from(["holding", "input", "coil", "register"]),
    st.integers(0, 130) | NUMBERS,
    st.fixed_dictionaries({}, optional={"type": st.sampled_from(TYPES), "order": st.sampled_from(ORDERS)}),
)
EXTRAS = {
    "bit": st.integers(-1, 64),
    "bad_values": st.lists(NUMBERS, max_size=2),
    "status": st.builds(lambda place, ok: place | {"ok": ok}, PLACES, st.lists(NUMBERS, max_size=2)),
    "overflow": st.builds(lambda place, factor: place | {"factor": factor}, PLACES, NUMBERS),
}
KEYS = st.builds(
    lambda place, extras: place | dict(extras),
    PLACES,
    st.lists(st.one_of(st.tuples(st.just(key), value) for key, value in EXTRAS.items()), max_size=2),
)


@fuzz
@given(st.lists(KEYS, max_size=8), st.integers(1, 125), st.integers(0, 20), st.randoms(use_true_random=True))
def test_any_register_map_is_refused_or_read_whole_from_any_reply(tables, most, gap, chance):
    points = {}
    for number, keys in enumerate(tables):
        with suppress(ValidationError):
            points[f"p{number}"] = ModbusAddress.model_validate(keys)
    plan = blocks.plan(points, ModbusSettings(url="tcp://plc", max_registers=most, max_gap=gap))
    readings = []
    for block in plan:
        request = block.request
        assert all(
            request.start <= part.extent.start and part.extent.end <= request.end for part in block.parts
        )
        assert request.table.holds_bits or request.size <= max(most, block.parts[0].extent.size)
        readings += block.decode(chance.randbytes(request.reply_bytes))
    readings = blocks.heed_statuses(readings)
    assert sorted(reading.point for reading in readings) == sorted(points)
    assert all(abs(each.value) < float("inf") for each in readings if each.quality is Quality.GOOD)


PROFILES = [
    files("pressledger.drivers.profiles").joinpath(f"{n}.toml").read_text("utf-8") for n in profile_names()
]
WITH_A_PROFILE = f'{SITE}profiles = "own"\n[devices.meter]\nprofile = "meter"\nurl = "tcp://plc"\n'
WATLOW = PROFILES[profile_names().index("watlow-ez-zone-pm")]


def load_with_profile(folder, content):
    (folder / "own").mkdir(exist_ok=True)
    (folder / "own" / "meter.toml").write_bytes(content)
    (folder / "plant.toml").write_text(WITH_A_PROFILE)
    return load_plant(folder / "plant.toml")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_profile_is_read_however_notepad_saved_it(tmp_path, encoding):
    saved = f"# °F\n{WATLOW}".replace("\n", "\r\n").encode(encoding)
    assert [point.unit for point in load_with_profile(tmp_path, saved).points.values()][:1] == ["degF"]


@settings(fuzz, max_examples=500 if KILLS else 40)
@given(data=st.data())
def test_any_mangled_profile_is_loaded_or_refused(tmp_path, data):
    lines = [line for line in data.draw(st.sampled_from(PROFILES)).splitlines() if line[:1] not in "#"]
    place = data.draw(st.integers(0, len(lines) - 1))
    values = st.sampled_from(["1", "true", "[]", "[[1]]", "{}", '""', "{ a = 1 }", "nan", "[" * 2000])
    lines[place] = data.draw(mangled(lines[place]) | values.map(f"{lines[place].split()[0]} = {{}}".format))
    try:
        load_with_profile(tmp_path, "\n".join(lines).encode())
    except InputError as error:
        assert "meter" in str(error)


@fuzz
@given(st.lists(st.tuples(st.integers(0, 400), st.integers(0, 255)), max_size=4), st.integers(0, 400))
def test_any_commit_of_polls_gives_readings_or_a_clear_error(tmp_path, changes, length):
    layout = (Series("a", "analog", "degF"), Series("b", "state", ""))
    polls = [Poll(layout, 5, [1.5, 1]), Poll(layout, 6, [2.5, 0]), Poll(layout, 7, [0, 0], b"\1\1", [3, 3])]
    packed = bytearray(b"".join(pack(poll, 1) for poll in polls))
    for place, byte in changes:
        packed[place % len(packed)] = byte
    columns = HourColumns(tmp_path)
    with suppress(Malformed):
        columns.add(0, compress([bytes(packed[:length])]))
        assert len(columns.readings([(1, 1)], 1)) <= len(packed) // 17
