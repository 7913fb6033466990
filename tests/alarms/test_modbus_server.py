import asyncio
import math
import socket
import struct
import subprocess
from contextlib import asynccontextmanager
from typing import get_args

import pytest
from pymodbus.client import AsyncModbusTcpClient

from pressledger.service.alarms.kinds import USUAL
from pressledger.service.daemon import stack_light
from pressledger.service.errors import PressledgerError
from pressledger.service.plant.alarms import Kind
from pressledger.service.plant.checks.alarms import monitor_keys
from pressledger.service.plant.load import load_plant
from pressledger.service.rules.monitors import all_monitors
from support.line import CHAMBER
from support.peers import ROOT, free_port, listening, need, until


def table(port, alarms=("bypass/coater", "hood", "warning/tape"), averages=(CHAMBER,)):
    return f'[alarms.modbus]\nlisten = "127.0.0.1:{port}"\nalarms = {[*alarms]}\naverages = {[*averages]}\n'


@pytest.fixture
def port():
    return free_port()


@pytest.fixture
def line(make, port):
    return make(table(port))


@asynccontextmanager
async def served(line, port):
    server = asyncio.create_task(stack_light.run(line.live))
    try:
        await until(lambda: listening(port))
        async with AsyncModbusTcpClient("127.0.0.1", port=port, timeout=30, retries=0) as client:
            yield client
    finally:
        server.cancel()
        await asyncio.wait([server])
    assert not listening(port)


def floats(registers):
    return struct.unpack(">4f", struct.pack(">8H", *registers[:8]))


async def test_a_plc_reads_alarms_averages_and_a_heartbeat(line, port):
    async with served(line, port) as plc:
        assert (await plc.read_coils(0)).exception_code == 6  # busy, and not a false all-clear
        line.engine.judge()
        unknown = (await plc.read_holding_registers(100, count=10)).registers
        assert [math.isnan(each) for each in floats(unknown)] == [True, True, False, True]
        assert unknown[8:] == [0, 0xFFFF]

        line.reload(table(port) + "[alarms.kinds.disk]\nenabled = false\n")
        line.engine.judge()
        line.skip(180)
        line.skip(36, chamber=1300)
        line.seconds(6, damper=1)
        line.engine.sync()
        line.run("alarms", "acknowledge", "bypass")
        line.engine.sync()
        line.seconds(1)
        beat, *summary = (await plc.read_input_registers(0, count=5)).registers
        assert summary == [3, 2, 2, 1]
        bits = (await plc.read_discrete_inputs(0, count=1000)).bits
        assert [address for address in range(1, 1000) if bits[address]] == [1, 2, 3, 4, 11, 12, 100, 102]
        monitor = (await plc.read_holding_registers(100, count=10)).registers
        assert (floats(monitor), monitor[8:]) == ((1300, 1476, 1450, 26), [3, 22])

        assert (await plc.read_holding_registers(0)).registers == [beat]  # only judging moves it
        line.seconds(1)
        assert (await plc.read_holding_registers(0)).registers == [beat + 1]


async def test_everything_but_a_read_is_refused(line, port):
    line.seconds(1)
    async with served(line, port) as plc:
        before = (await plc.read_holding_registers(0, count=125)).registers
        answers = [
            await plc.write_coil(1, True),
            await plc.write_coils(1, [True]),
            await plc.write_register(1, 3),
            await plc.write_registers(1, [3]),
            await plc.mask_write_register(address=1, and_mask=0, or_mask=3),
            await plc.readwrite_registers(read_address=1, read_count=1, write_address=1, values=[3]),
            await plc.diag_restart_communication(True),
        ]
        assert [answer.exception_code for answer in answers] == [1] * 7
        assert (await plc.read_holding_registers(999, count=2)).exception_code == 2
        assert (await plc.read_holding_registers(0, count=125)).registers == before


async def test_an_independent_client_reads_the_average(line, port):
    line.skip(10)
    command = [need("mbpoll"), *f"-1 -0 -B -t 4:float -r 102 -p {port} -o 10 127.0.0.1".split()]
    async with served(line, port):
        done = await asyncio.to_thread(subprocess.run, command, capture_output=True, text=True, check=True)
    assert done.stdout.split()[-2:] == ["[102]:", "1520"]


async def test_a_port_that_is_taken_is_told_plainly(line, port):
    with socket.create_server(("127.0.0.1", port)), pytest.raises(PressledgerError, match="port is taken"):
        await stack_light.run(line.live)


def test_check_rejects_names_that_stand_for_nothing(line):
    line.configure(line.toml + table(502, ["bypass/coatr", "hod"], ["tape/rto/temperature/chambr"]))
    faults = line.refusal("check")
    assert "alarms.modbus.alarms[1]: no alarm 'bypass/coatr'; did you mean 'bypass/coater'?" in faults
    assert "alarms.modbus.alarms[2]: no alarm 'hod'; did you mean 'hood'?" in faults
    assert f"averages[1]: no monitor 'tape/rto/temperature/chambr'; did you mean '{CHAMBER}'?" in faults
    line.configure(line.toml + '[alarms.kinds.bypas]\npriority = "low"\n')
    assert "'bypass'" in line.refusal("check")


@pytest.mark.parametrize(
    "path", [*ROOT.glob("config/*.toml"), *ROOT.glob("tests/cases/*/plant.toml")], ids=lambda p: p.parent.name
)
def test_check_knows_the_same_monitors_as_the_rules(path):
    plant = load_plant(path)
    assert set(monitor_keys(plant)) == {monitor.key for monitor in all_monitors(plant)}


def test_the_manual_has_every_kind_with_its_bit_priority_and_delays():
    rows = [row.split("|")[1:6] for row in (ROOT / "docs" / "alarms.md").read_text().splitlines()]
    documented = [[cell.strip(" `") for cell in row] for row in rows if row and row[0].strip().isdigit()]
    for bit, kind in enumerate(get_args(Kind), 10):
        usual = USUAL[kind]
        assert [str(bit), kind, usual.priority, str(usual.on_delay), str(usual.off_delay)] in documented
