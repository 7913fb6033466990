"""What the words on the wire become. The words are written out by hand."""

import pytest

from pressledger.drivers import Quality
from support.modbus import COIL, DISCRETE, INPUT, poll_once

FAULT, NAN = Quality.SENSOR_FAULT, (Quality.NOT_A_NUMBER, 0)

# The words in ABCD, CDAB, BADC and DCBA order.
LAYOUTS = [
    ("int16", -2, ["FFFE", "FFFE", "FEFF", "FEFF"]),
    ("uint16", 65534, ["FFFE", "FFFE", "FEFF", "FEFF"]),
    ("int32", -123456789, ["F8A4 32EB", "32EB F8A4", "A4F8 EB32", "EB32 A4F8"]),
    ("uint32", 0xF8A432EB, ["F8A4 32EB", "32EB F8A4", "A4F8 EB32", "EB32 A4F8"]),
    ("uint48", 0xF10203040506, ["F102 0304 0506", "0506 0304 F102", "02F1 0403 0605", "0605 0403 02F1"]),
    (
        "int64",
        -0x010203040507,
        ["FFFF FEFD FCFB FAF9", "FAF9 FCFB FEFD FFFF", "FFFF FDFE FBFC F9FA", "F9FA FBFC FDFE FFFF"],
    ),
    (
        "uint64",
        0xF102030405060708,
        ["F102 0304 0506 0708", "0708 0506 0304 F102", "02F1 0403 0605 0807", "0807 0605 0403 02F1"],
    ),
    ("float32", 1512.5, ["44BD 1000", "1000 44BD", "BD44 0010", "0010 BD44"]),
    (
        "float64",
        3.141592653589793,
        ["4009 21FB 5444 2D18", "2D18 5444 21FB 4009", "0940 FB21 4454 182D", "182D 4454 FB21 0940"],
    ),
    ("bcd16", 1234, ["1234", "1234", "3412", "3412"]),
    ("bcd32", 12345678, ["1234 5678", "5678 1234", "3412 7856", "7856 3412"]),
    ("bcd48", 12345678, ["0000 1234 5678", "5678 1234 0000", "0000 3412 7856", "7856 3412 0000"]),
    (
        "bcd64",
        9000012345678,
        ["0009 0000 1234 5678", "5678 1234 0000 0009", "0900 0000 3412 7856", "7856 3412 0000 0900"],
    ),
]


@pytest.mark.parametrize("extra", [{}, {"bad_values": [7]}], ids=["plain", "with a sentinel"])
@pytest.mark.parametrize(("kind", "value", "layouts"), LAYOUTS, ids=[row[0] for row in LAYOUTS])
async def test_every_type_is_read_in_every_order(server, kind, value, layouts, extra):
    server.put(11, " ".join(layouts))
    size = len(layouts[0].split())
    points = {
        order: {"holding": 11 + at * size, "type": kind, "order": order, **extra}
        for at, order in enumerate(["ABCD", "CDAB", "BADC", "DCBA"])
    }
    assert await poll_once(server, points) == dict.fromkeys(points, value)


async def test_all_four_tables_and_single_bits_are_read(any_server):
    any_server.put(5, [0b1000])
    any_server.put(5, [77], INPUT)
    any_server.put(5, [1, 0, 0, 0, 0, 0, 0, 0, 0, 1], COIL)
    any_server.put(5, [0, 1], DISCRETE)
    points = {
        "bit3": {"holding": 5, "bit": 3},
        "bit2": {"holding": 5, "bit": 2},
        "input": {"input": 5},
        **{f"coil{at}": {"coil": at} for at in (5, 13, 14)},
        **{f"discrete{at}": {"discrete": at} for at in (5, 6)},
    }
    assert await poll_once(any_server, points) == {
        "bit3": 1,
        "bit2": 0,
        "input": 77,
        "coil5": 1,
        "coil13": 0,
        "coil14": 1,
        "discrete5": 0,
        "discrete6": 1,
    }


async def test_a_manuals_register_2017_is_wire_address_2016(server):
    server.put(2016, [11, 22])
    server.put(2016, [33, 44], INPUT)
    server.put(2016, [1, 0], DISCRETE)
    points = {str(number): {"register": number} for number in (42017, 402017, 32017, 302017, 12017, 102017)}
    assert list((await poll_once(server, points)).items()) == [
        *[("12017", 1), ("102017", 1), ("42017", 11), ("402017", 11), ("32017", 33), ("302017", 33)]
    ]


@pytest.mark.parametrize(
    ("words", "keys", "expected"),
    [
        ("8000", {"type": "int16", "bad_values": [0x8000]}, (FAULT, 0x8000)),
        ("8000", {"type": "int16", "bad_values": [-32768]}, (FAULT, 0x8000)),
        ("8001", {"type": "int16", "bad_values": [0x8000]}, -32767),
        ("FFFF FFFF", {"type": "uint32", "bad_values": [0xFFFFFFFF]}, (FAULT, 0xFFFFFFFF)),
        ("0000 8000", {"type": "int32", "order": "CDAB", "bad_values": [0x80000000]}, (FAULT, 0x80000000)),
        ("C61C 3C00", {"type": "float32", "bad_values": [-9999]}, (FAULT, 0xC61C3C00)),
        ("461C 3F9A", {"type": "float32", "bad_values": [9999.9]}, (FAULT, 0x461C3F9A)),
        ("7F7F FFFF", {"type": "float32", "bad_values": [0x7F7FFFFF]}, (FAULT, 0x7F7FFFFF)),
        ("9999", {"type": "bcd16", "bad_values": [9999]}, (FAULT, 0x9999)),
        ("FFFF", {"bit": 0, "bad_values": [0xFFFF]}, (FAULT, 0xFFFF)),
        ("7FC0 0000", {"type": "float32"}, NAN),
        ("FF80 0000", {"type": "float32"}, NAN),
        ("7FC0 0000", {"type": "float32", "bad_values": [0]}, NAN),
        ("12A4", {"type": "bcd16"}, NAN),
    ],
)
async def test_a_sentinel_or_a_non_number_is_a_bad_reading_with_its_reason(server, words, keys, expected):
    server.put(0, words)
    assert await poll_once(server, {"p": {"holding": 0, **keys}}) == {"p": expected}


@pytest.mark.parametrize("where", [9, 11, 900], ids=["before", "after", "in another request"])
@pytest.mark.parametrize(
    ("word", "rule", "expected"),
    [
        (61, {"ok": [61]}, 1500),
        (65, {"ok": [61]}, (FAULT, 65)),
        (0x11, {"bad_bits": 0x20}, 1500),
        (0x31, {"bad_bits": 0x20}, (FAULT, 0x31)),
        (0x0300, {"ok": [0], "mask": 0xFF}, 1500),
        (0x0304, {"ok": [0], "mask": 0xFF}, (FAULT, 0x0304)),
        (0xFFFF, {"ok": [-1], "type": "int16"}, 1500),
    ],
)
async def test_a_companion_status_decides_whether_a_value_is_good(server, where, word, rule, expected):
    server.put(10, [1500])
    server.put(where, [word])
    points = {"p": {"holding": 10, "status": {"holding": where, **rule}}}
    assert await poll_once(server, points) == {"p": expected}


async def test_a_good_status_does_not_rescue_a_bad_value(server):
    server.put(0, "003D 7FC0 0000 003D")
    points = {
        name: {"holding": 1, "type": "float32", "status": {"holding": at, "ok": [61]}}
        for name, at in (("before", 0), ("after", 3))
    }
    assert await poll_once(server, points) == {"before": NAN, "after": NAN}


async def test_a_value_whose_status_cannot_be_read_is_not_good(server):
    server.put(10, [1500])
    points = {"p": {"holding": 10, "status": {"discrete": 3, "ok": [0]}}}
    assert await poll_once(server, points) == {"p": (Quality.REFUSED, 2)}


@pytest.mark.parametrize("settings", [{"one_request_per_point": True}, {"max_registers": 2}])
async def test_a_total_of_two_values_comes_in_one_request(server, settings):
    server.put(2609, "1000 44BD 0000 4000")  # 1512.5 and 2.0
    total = {
        "holding": 2609,
        "type": "float32",
        "order": "CDAB",
        "overflow": {"holding": 2611, "factor": 1e7},
    }
    assert await poll_once(server, {"total": total}, **settings) == {"total": 20_001_512.5}
    assert server.reads == [(2609, 4)]


async def test_a_sentinel_in_the_high_part_spoils_the_total(server):
    server.put(0, "FFFF 0005")
    total = {"holding": 1, "bad_values": [0xFFFF], "overflow": {"holding": 0, "factor": 10_000}}
    assert await poll_once(server, {"total": total}) == {"total": (FAULT, 0xFFFF)}
