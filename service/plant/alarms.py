"""How alarms are timed and worded, and who is told of them."""

import re
from ipaddress import ip_address
from typing import Annotated, Literal, TypeAlias, get_args

from pydantic import AfterValidator, BeforeValidator, Field, SecretStr

from pressledger.service.errors import no_such
from pressledger.service.plant.fields import Duration, Id, Measure, Section
from pressledger.service.plant.units import Quantity, same_kind

Priority: TypeAlias = Literal["low", "medium", "high"]
# A kind's place in this list is its address on the Modbus server, so a new one goes at the end.
Kind: TypeAlias = Literal[
    "excursion",
    "warning",
    "bypass",
    "hood",
    "device",
    "sensor",
    "meter_step",
    "meter_flat",
    "meter_coarse",
    "month",
    "downtime",
    "store",
    "store_set_aside",
    "disk",
    "clock",
    "outbox",
    "refused",
    "reload",
    "job",
    "notice",
    "restated",
    "due",
]


def _kind(name: object) -> object:
    if name not in get_args(Kind):
        raise ValueError(no_such("kind of alarm", str(name)[:80], get_args(Kind)))
    return name


def _delay(quantity: Quantity) -> Quantity:
    if not same_kind(quantity.unit, "s") or not 0 <= quantity.to("h") <= 24:
        raise ValueError(f"'{quantity}' is not a delay; give a time from '0 s' to '24 h'")
    return quantity


def _sentence(text: str) -> str:
    if unknown := set(re.findall(r"\{\w*\}", text)) - {"{subject}", "{usual}"}:
        raise ValueError(f"{min(unknown)} stands for nothing; use {{subject}} or {{usual}}")
    return text


def host_and_port(listen: str) -> tuple[str, int]:
    host, _, port = listen.rpartition(":")
    try:
        if 0 < int(port) < 65_536:
            return str(ip_address(host.strip("[]"))), int(port)
    except ValueError:
        pass
    raise ValueError("not an IP address and a port; write 127.0.0.1:5502, or 0.0.0.0:5502 for every network")


def _listen(text: str) -> str:
    host_and_port(text)
    return text


Delay: TypeAlias = Annotated[Measure, AfterValidator(_delay)]
Sentence: TypeAlias = Annotated[str, Field(min_length=1, max_length=500), AfterValidator(_sentence)]


class KindSettings(Section):
    """What the plant changes about one kind of alarm. A key that is left out keeps the kind's default."""

    priority: Priority | None = None
    """`low`, `medium` or `high`."""
    on_delay: Delay | None = None
    """How long the condition must hold before the alarm is raised."""
    off_delay: Delay | None = None
    """How long it must be gone before the alarm clears."""
    message: Sentence | None = None
    """What is wrong. `{subject}` stands for the alarm's subject, and `{usual}` for the usual sentence."""
    action: Sentence | None = None
    """What to do, with the same two stand-ins."""
    enabled: bool = True
    """False takes the kind out of service."""


class Recipient(Section):
    """Someone who is told of alarms by e-mail, Teams, SMS or anything else that apprise reaches."""

    url: SecretStr
    """An apprise URL, such as `mailtos://user:password@mail.example.com?to=shift@example.com`."""
    priority: Priority = "medium"
    """The lowest priority that is sent."""
    after: Duration | None = None
    """Escalation: send only the alarms that nobody has acknowledged for this long."""


class ModbusServer(Section):
    """A read-only Modbus TCP server for a PLC that drives a stack light. Without it no port is opened."""

    listen: Annotated[str, AfterValidator(_listen)] = "127.0.0.1:5502"
    """The address and port."""
    alarms: Annotated[tuple[str, ...], Field(max_length=900)] = ()
    """Alarms that get a bit of their own, from address 100 on, such as `bypass/p1`."""
    averages: Annotated[tuple[str, ...], Field(max_length=90)] = ()
    """Monitors that get ten registers each, from address 100 on, such as `tape/rto/temperature/chamber`."""


class Alarms(Section):
    """Alarms work without this table."""

    warn_within: Duration = Quantity(2, "h")
    """The early warning is raised when an average would break its limit within this time."""
    flat_after: Duration = Quantity(4, "h")
    """How long a press may run while one of its meters counts nothing."""
    longest_shelf: Duration = Quantity(24, "h")
    """The longest that an alarm can be shelved at a time."""
    kinds: dict[Annotated[Kind, BeforeValidator(_kind)], KindSettings] = {}
    """Priorities, delays and wording, by the kind of alarm."""
    notices: dict[Id, Recipient] = {}
    """Who is told."""
    modbus: ModbusServer | None = None
    """The Modbus server."""
