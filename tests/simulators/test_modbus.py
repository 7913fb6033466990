"""Requests are bytes from the Modbus specification, so that no client's retries hide a fault."""

import socket
import time

import pytest

from pressledger.simulators.cycle import MINUTE
from pressledger.simulators.faults import Fault
from pressledger.simulators.model import Model
from pressledger.simulators.server import Simulator
from support.clock import FakeClock
from support.peers import listening, wait_for

PLC = "oxidizer_plc"
READ_RUNNING = "03 0007 0001"
BOTH_RUNNING = bytes.fromhex("002a 0000 0005 01 03 02 0009")


@pytest.fixture
def clock():
    return FakeClock()


@pytest.fixture
def simulator(clock):
    with Simulator(Model(faults=[Fault("overtime")]), clock.now, {PLC: 0, "meter_panel": 0}) as simulator:
        yield simulator


@pytest.fixture
def wire(simulator):
    with connect(simulator) as wire:
        yield wire


def connect(simulator):
    return socket.create_connection(("127.0.0.1", simulator.ports[PLC]), timeout=60)


def send(wire, request, unit=1):
    body = bytes([unit]) + bytes.fromhex(request)
    wire.sendall(bytes.fromhex("002a 0000") + len(body).to_bytes(2) + body)


def ask(wire, request, unit=1):
    send(wire, request, unit)
    return wire.recv(300)


@pytest.mark.parametrize(
    ("request_", "unit", "refusal"),
    [
        ("03 0007 0002", 1, "8302"),
        ("03 0064 007e", 1, "8303"),
        ("03 00", 1, "8303"),
        ("2b 0e 01 00", 1, "ab01"),
        (READ_RUNNING, 2, "830b"),
    ],
)
def test_a_request_that_cannot_be_met_gets_its_exception(simulator, wire, request_, unit, refusal):
    assert ask(wire, request_, unit)[7:].hex() == refusal
    assert simulator.writes == []


def test_a_write_is_refused_and_recorded(simulator, wire, clock):
    assert ask(wire, "06 0007 0000")[7:].hex() == "8601"
    assert ask(wire, READ_RUNNING) == BOTH_RUNNING
    assert [(each.device, each.at, each.request) for each in simulator.writes] == [
        (PLC, clock.now(), "06 00 07 00 00")
    ]


def test_a_broken_thermocouple_shows_in_its_status_register(simulator, wire):
    assert ask(wire, "03 0066 0001")[-1] == 61
    simulator.inject("broken", "chamber")
    assert ask(wire, "03 0066 0001")[-1] == 65


def test_a_device_goes_down_alone_and_returns_on_the_same_port_by_the_clock(simulator, wire, clock):
    assert ask(wire, READ_RUNNING) == BOTH_RUNNING
    simulator.inject("down", PLC, lasting=MINUTE)
    assert wire.recv(300) == b""
    assert not listening(simulator.ports[PLC])
    assert listening(simulator.ports["meter_panel"])

    clock.advance(60)
    wait_for(lambda: listening(simulator.ports[PLC]))
    with connect(simulator) as again:
        assert ask(again, READ_RUNNING) == BOTH_RUNNING


def test_a_stalled_device_answers_only_when_it_is_cleared(simulator, wire):
    simulator.inject("stall", PLC)
    wire.settimeout(0.2)
    with pytest.raises(TimeoutError):
        ask(wire, READ_RUNNING)
    simulator.clear()
    wire.settimeout(60)
    assert wire.recv(300) == BOTH_RUNNING


def test_a_late_answer_is_right_but_no_sooner_than_asked(simulator, wire):
    simulator.inject("late", PLC, value=0.2)
    asked = time.monotonic()
    assert ask(wire, READ_RUNNING) == BOTH_RUNNING
    assert time.monotonic() - asked >= 0.19


def test_a_dropping_device_hangs_up_instead_of_answering(simulator, wire):
    simulator.inject("drop", PLC)
    assert ask(wire, READ_RUNNING) == b""


def test_garbage_is_noise_or_part_of_the_answer(simulator):
    simulator.inject("garbage", PLC)
    answers = []
    for _ in range(12):
        with connect(simulator) as wire:
            answers.append(ask(wire, READ_RUNNING))
    assert BOTH_RUNNING not in answers
    assert {BOTH_RUNNING.startswith(answer) for answer in answers} == {True, False}


def test_a_port_in_use_is_named(simulator):
    port = simulator.ports[PLC]
    with pytest.raises(OSError, match=f"127.0.0.1:{port}"), Simulator(Model(), ports={PLC: port}):
        pass
