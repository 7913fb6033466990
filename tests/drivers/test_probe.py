import asyncio
import re
import tomllib

import pytest
from asyncua import Server, ua

from support.cli import attempt, run, run_json
from support.modbus import COIL, HOLDING, INPUT, ModbusServer
from support.peers import free_port

NO_FILE = "no-such-plant.toml"
SITE = '[site]\nid = "a"\nname = "A"\ntimezone = "UTC"\n'


@pytest.fixture
def server():
    with ModbusServer() as server:
        yield server


def printed_toml(out):
    return out[re.search(r"(?m)^\[", out).start() :]


def test_it_shows_the_raw_words_and_every_way_to_read_them(server):
    server.put(100, "1000 44BD")
    out = run(NO_FILE, "probe", server.url, "40101")
    assert re.search(r"99 +40100 +no such address", out)
    assert re.search(r"101 +40102 +44BD +0100 0100 1011 1101", out)
    assert re.search(r"float32 +\S+ +1512\.5 ", out)
    ways = {
        (way["type"], way["order"]): way["value"] for way in run_json(NO_FILE, "probe", server.url, "100")
    }
    assert ways["uint32", "ABCD"] == 0x100044BD
    assert ways["int16", "BADC"] == 0x0010
    assert ways["bcd32", "ABCD"] is None


def test_it_shows_coils(server):
    server.put(0, [0, 1, 0], COIL)
    bits = run_json(NO_FILE, "probe", server.url, "coil:1", "--count", 1)
    assert [(bit["address"], bit["value"]) for bit in bits] == [(0, 0), (1, 1), (2, 0)]


@pytest.mark.parametrize(
    ("table", "words", "address", "expect", "keys"),
    [
        (HOLDING, "1000 44BD", "2016", "1512.5", {"holding": 2016, "type": "float32", "order": "CDAB"}),
        (HOLDING, "1000 44BD", "2017", "1,512.5", {"holding": 2016, "type": "float32", "order": "CDAB"}),
        (HOLDING, "44BD 1000", "42016", "1512.5", {"holding": 2016, "type": "float32", "order": "ABCD"}),
        (HOLDING, "0010 BD44", "0x7E0", "1513", {"holding": 2016, "type": "float32", "order": "DCBA"}),
        (INPUT, "44BD 1000", "holding:2016", "1512.5", {"input": 2016, "type": "float32", "order": "ABCD"}),
        (HOLDING, "3B15", "2016", "1512.5", {"holding": 2016, "type": "int16", "scale": 0.1}),
        (HOLDING, "FFF9", "2016", "-0.007", {"holding": 2016, "type": "int16", "scale": 0.001}),
        (HOLDING, "0001 0000 0005", "2016", "42949673.01", {"type": "uint48", "scale": 0.01}),
        (HOLDING, "0012 3456", "2016", "12345.6", {"type": "bcd32", "order": "ABCD", "scale": 0.1}),
        (HOLDING, "1000 44BD", "2016", "822.5", {"type": "float32", "order": "CDAB", "unit": "degF"}),
    ],
)
def test_the_displays_number_finds_the_type_order_scale_and_address(
    server, table, words, address, expect, keys
):
    server.put(2012, [0x7A7A] * 12, table)
    server.put(2016, words, table)
    out = run(NO_FILE, "probe", server.url, address, f"--expect={expect}")
    point = tomllib.loads(printed_toml(out))["points"]["reading"]
    assert {key: point.get(key) for key in keys} == keys
    assert point.get("scale") == keys.get("scale")


def test_it_says_when_the_manual_counts_from_one_and_when_the_match_is_only_close(server):
    server.put(2016, "1000 44BD")
    out = run(NO_FILE, "probe", server.url, "2017", "--expect", "1514.9")
    assert "Close, if the value is moving: holding 2016 as float32 CDAB reads 1512.5" in out
    assert "the manual counts from 1" in out


def test_it_admits_that_a_small_count_fits_several_types(server):
    server.put(9, [0, 1234, 0])
    out = run(NO_FILE, "probe", server.url, "10", "--expect", "1234")
    assert "These fit too" in out
    assert "holding 10 as uint32 CDAB" in out and "holding 9 as uint32 ABCD" in out


def test_it_reads_a_device_that_refuses_half_a_value(server):
    server.put(360, "1000 44BD")
    server.script = lambda asked: server.refuse(asked, 3) if asked.size % 2 else server.answer(asked)
    assert run_json(NO_FILE, "probe", server.url, "361", "--expect", "1512.5")[0]["address"] == 360


def test_the_printed_toml_is_a_plant_once_it_has_a_unit_and_the_device_can_then_be_named(server, tmp_path):
    server.put(5, "3B15", unit=9)
    out = run(NO_FILE, "probe", server.url, "5", "--unit-id", 9, "--expect", "1512.5")
    config = tmp_path / "plant.toml"
    config.write_text(SITE + printed_toml(out).replace('# unit = "…"', 'unit = "degF"'))
    again = run(config, "probe", "meter", "5", "--expect", "1512.5")
    assert tomllib.loads(printed_toml(again)) == {"points": tomllib.loads(printed_toml(out))["points"]}
    assert "did you mean 'meter'" in attempt(config, "probe", "metre", "5").err


@pytest.mark.parametrize(
    ("args", "status", "cure"),
    [
        (["100", "--expect", "77.7"], 1, "nothing at or next to holding 100 reads as 77.7"),
        (["500"], 1, "refuses holding 500 (no such address)"),
        ([], 2, "write holding:100"),
        (["20001"], 2, "write holding:20001"),
        (["holding:400001"], 2, "end at 65535"),
        (["100", "--expect", "15,5"], 2, "like 1512.5"),
        (["100", "--expect", "."], 2, "like 1512.5"),
        (["100", "--expect", "0.0"], 2, "zero looks the same"),
        (["coil:1", "--expect", "1"], 2, "single bit"),
        (["100", "--unit-id", "300"], 2, "--unit-id: "),
        (["100", "--timeout", "nan"], 2, "--timeout: "),
        (["100", "--security", "none"], 2, "--security: this protocol has no use for it"),
    ],
)
def test_a_fault_names_the_cure(server, args, status, cure):
    server.put(100, "1000 44BD")
    done = attempt(NO_FILE, "probe", server.url, *args)
    assert (done.status, cure in done.err) == (status, True), done.err


@pytest.mark.parametrize(
    ("url", "status", "cure"),
    [
        ("tcp://127.0.0.1:{port}", 1, "cannot connect to 127.0.0.1"),
        ("127.0.0.1", 2, "such as tcp://127.0.0.1:502"),
        ("127.0.0.1:{port}", 2, "URL: not a Modbus URL"),
        ("opc.tcp://127.0.0.1:{port}", 2, "say --security none"),
    ],
)
def test_a_url_that_leads_nowhere_names_the_cure(url, status, cure):
    done = attempt(NO_FILE, "probe", url.format(port=free_port()), "100")
    assert (done.status, cure in done.err) == (status, True), done.err


async def test_it_lists_an_opc_ua_servers_nodes_and_finds_the_one_with_a_number():
    url = f"opc.tcp://127.0.0.1:{free_port()}"
    server = Server()
    await server.init()
    server.set_endpoint(url)
    server.set_security_policy([ua.SecurityPolicyType.NoSecurity])
    index = await server.register_namespace("urn:plant:inkroom")
    room = await server.nodes.objects.add_object(index, "InkRoom")
    await room.add_variable(f"ns={index};s=Yellow.Total", f"{index}:Yellow", 1512.5)
    await room.add_variable(f"ns={index};s=Cyan.Total", f"{index}:Cyan", 80.25)
    probe = [NO_FILE, "probe", url, "--security", "none", "--timeout", 30]
    async with server:
        listing = await asyncio.to_thread(run, *probe)
        [found] = await asyncio.to_thread(run_json, *probe, "--expect", "1512.5")
        refused = await asyncio.to_thread(attempt, *probe, "Yellow")
    assert re.search(r"InkRoom/Cyan +nsu=urn:plant:inkroom;s=Cyan\.Total +Double +80\.25 +Good", listing)
    assert (found["node"], found["value"]) == ("nsu=urn:plant:inkroom;s=Yellow.Total", 1512.5)
    assert refused.status == 2 and refused.err.startswith("ADDRESS: ")
