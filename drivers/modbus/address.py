"""The keys of a Modbus point."""

from collections.abc import Iterator, Mapping
from typing import Annotated, NamedTuple, Self, TypeAlias

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, StrictFloat, StrictInt, model_validator

from pressledger.drivers.contract import Address
from pressledger.drivers.modbus import words
from pressledger.drivers.modbus.request import ADDRESSES, MAX_REGISTERS, Request, Table
from pressledger.drivers.modbus.words import Order, ValueType

_LEADING_DIGITS = {1: Table.DISCRETE, 3: Table.INPUT, 4: Table.HOLDING}


def from_manual(register: int) -> tuple[Table, int]:
    """The table and wire address of a five- or six-digit number, which counts from 1."""
    digit, number = divmod(register, 100_000 if register >= 100_000 else 10_000)
    if digit in _LEADING_DIGITS and 1 <= number <= ADDRESSES:
        return _LEADING_DIGITS[digit], number - 1
    if 0 < register < 10_000:
        raise ValueError(
            f"{register} does not say which table it is in; if the manual counts from 1, "
            f"write holding = {register - 1} (or input, coil or discrete)"
        )
    raise ValueError(
        f"{register} is not a number like 40001, 30001, 10001 or 400001; "
        "give the wire address as holding, input, coil or discrete instead"
    )


def _printed(register: int) -> int:
    from_manual(register)
    return register


Wire: TypeAlias = Annotated[StrictInt, Field(ge=0, lt=ADDRESSES)]
Mask: TypeAlias = Annotated[StrictInt, Field(gt=0)]


class Place(BaseModel):
    """Where a value is, and how it is laid out."""

    model_config = ConfigDict(extra="forbid", frozen=True, use_attribute_docstrings=True)

    holding: Wire | None = None
    """A holding register's wire address, from 0. Give one of this and the next four."""
    input: Wire | None = None
    """An input register's wire address, from 0."""
    coil: Wire | None = None
    """A coil's wire address, from 0."""
    discrete: Wire | None = None
    """A discrete input's wire address, from 0."""
    # Aliased because every model class already has a method of this name.
    printed: Annotated[StrictInt, AfterValidator(_printed)] | None = Field(default=None, alias="register")
    """The address as manuals print it: 40101 and 400101 are holding 100; 3… is input, 1… discrete."""
    type: ValueType = "uint16"
    """How the registers hold the number."""
    order: Order = "ABCD"
    """The order of its bytes on the wire, A being the most significant. CDAB is low word first."""

    def _starts(self) -> list[tuple[Table, int]]:
        given = [(table, start) for table in Table if (start := getattr(self, table.key)) is not None]
        return given if self.printed is None else [*given, from_manual(self.printed)]

    @property
    def extent(self) -> Request:
        [(table, start)] = self._starts()
        return Request(table, start, words.registers_in(self.type))

    @model_validator(mode="after")
    def _is_one_place(self) -> Self:
        if len(self._starts()) != 1:
            raise ValueError("give exactly one of holding, input, coil, discrete and register")
        if self.extent.table.holds_bits and (self.type, self.order) != ("uint16", "ABCD"):
            raise ValueError(f"{self.extent.table.key} is a single bit; remove type and order")
        if self.extent.end > ADDRESSES:
            raise ValueError(f"a {self.type} there would run past address 65535; check the address")
        return self

    def _patterns(self, key: str, numbers: tuple[float, ...]) -> frozenset[int]:
        patterns: set[int] = set()
        for number in numbers:
            if not (meant := words.patterns_for(number, self.type)):
                raise ValueError(f"{key}: {number} does not fit a {self.type}; give the raw value, unscaled")
            patterns |= meant
        return frozenset(patterns)


class Status(Place):
    """A companion register that says whether a value can be trusted."""

    ok: tuple[StrictInt, ...] = ()
    """The values that mean no fault."""
    mask: Mask | None = None
    """The bits that are compared with `ok`, where the register holds other things too. Default: all."""
    bad_bits: Mask | None = None
    """Any of these bits means a fault."""

    @property
    def ok_patterns(self) -> frozenset[int]:
        return self._patterns("ok", self.ok)

    @model_validator(mode="after")
    def _can_tell_good_from_bad(self) -> Self:
        if words.is_float(self.type) or words.is_bcd(self.type):
            raise ValueError("a status is an integer; use a type such as uint16")
        if not self.ok_patterns and (self.mask or not self.bad_bits):
            raise ValueError("say what the status means, with ok = [0] or bad_bits = 0x20")
        width = 1 if self.extent.table.holds_bits else words.bits_in(self.type)
        if max(self.mask or 0, self.bad_bits or 0, *self.ok_patterns) >> width:
            raise ValueError(f"the status has only {width} bit(s); check ok, mask, bad_bits and type")
        if self.mask and any(pattern & ~self.mask for pattern in self.ok_patterns):
            raise ValueError("ok has bits outside mask, so it could never match; give them in place")
        return self


class Overflow(Place):
    """The high part of a total that a meter keeps as two values."""

    factor: float = Field(gt=0, allow_inf_nan=False)
    """total = value + overflow × factor."""


class _Use(NamedTuple):
    extent: Request
    read_as: tuple[ValueType, Order] | None  # None for flags, which can share a word with anything


class ModbusAddress(Place, Address):
    """A point on a Modbus device."""

    bit: Annotated[StrictInt, Field(ge=0)] | None = None
    """Take one bit of the register; 0 is the least significant."""
    bad_values: tuple[StrictInt | StrictFloat, ...] = ()
    """Raw values or bit patterns that mean a fault, such as 0x8000."""
    status: Status | None = None
    """A companion register: `{ holding = 102, ok = [61] }` or `{ holding = 75, bad_bits = 0x20 }`."""
    overflow: Overflow | None = None
    """The high part of a total, read in the same request: `{ holding = 2611, factor = 1e7 }`.
    Its type and order default to the point's."""

    @model_validator(mode="before")
    @classmethod
    def _lay_out_overflow_alike(cls, keys: object) -> object:
        if isinstance(keys, dict) and isinstance(overflow := keys.get("overflow"), dict):
            shared = {key: keys[key] for key in ("type", "order") if key in keys}
            return keys | {"overflow": shared | overflow}
        return keys

    @model_validator(mode="after")
    def _keys_suit_the_type(self) -> Self:
        if self.extent.table.holds_bits and (self.bit is not None or self.bad_patterns or self.overflow):
            raise ValueError(f"{self.extent.table.key} is a single bit; remove bit, bad_values and overflow")
        if self.bit is not None:
            if words.is_float(self.type) or words.is_bcd(self.type) or self.overflow:
                raise ValueError("bit needs a plain integer; use a type such as uint16, and no overflow")
            if self.bit >= (width := words.bits_in(self.type)):
                raise ValueError(f"a {self.type} has no bit {self.bit}; count from 0 to {width - 1}")
        self._patterns("bad_values", self.bad_values)
        if self.overflow:
            if self.overflow.extent.table != self.extent.table or self.reach.size > MAX_REGISTERS:
                raise ValueError(
                    "overflow must come in the same request as the value; "
                    f"give an address in the same table, within {MAX_REGISTERS} registers"
                )
            if _overlap(self.extent, self.overflow.extent):
                raise ValueError(f"overflow overlaps the value, which takes {self.extent}; check its address")
        return self

    @property
    def bad_patterns(self) -> frozenset[int]:
        return self._patterns("bad_values", self.bad_values)

    @property
    def reach(self) -> Request:
        """What must travel in one request: a low part can carry between two."""
        low, high = self.extent, (self.overflow or self).extent
        start = min(low.start, high.start)
        return Request(low.table, start, max(low.end, high.end) - start)

    @property
    def span(self) -> float | None:
        if self.bit is not None or self.extent.table.holds_bits:
            return None
        if self.overflow:
            counts = words.span_of(self.overflow.type)
            return counts and counts * self.overflow.factor
        return words.span_of(self.type)

    def resolution(self, raw: float) -> float | None:
        if not words.is_float(self.type):
            return None
        if not self.overflow:
            return words.float_step(raw, self.type)
        # With a factor of 1 the total does not show how much of it is in the low part.
        return (
            words.float_step(abs(raw) % self.overflow.factor, self.type) if self.overflow.factor > 1 else None
        )

    def _uses(self) -> Iterator[_Use]:
        yield _Use(self.extent, (self.type, self.order) if self.bit is None else None)
        if self.overflow:
            yield _Use(self.overflow.extent, (self.overflow.type, self.overflow.order))
        if self.status:
            yield _Use(self.status.extent, None)

    @classmethod
    def conflicts(cls, points: Mapping[str, Self]) -> Mapping[str, str]:
        faults: dict[str, str] = {}
        users: dict[tuple[Table, int], dict[_Use, str]] = {}
        for name, address in points.items():
            for use in address._uses():
                for register in range(use.extent.start, use.extent.end):
                    earlier = users.setdefault((use.extent.table, register), {})
                    for other, owner in earlier.items():
                        if fault := _clash(use, other, owner):
                            faults.setdefault(name, fault)
                    earlier.setdefault(use, name)
        return faults


def _overlap(one: Request, other: Request) -> bool:
    return one.start < other.end and other.start < one.end


def _clash(use: _Use, other: _Use, owner: str) -> str | None:
    if use.extent != other.extent and (use.read_as or other.read_as):
        return (
            f"{use.extent} overlaps {other.extent} of point {owner!r}; "
            "check both addresses and types with `pressledger probe`"
        )
    if use.read_as and other.read_as and use.read_as != other.read_as:
        return (
            f"{use.extent} is read as {' '.join(use.read_as)} here, but as {' '.join(other.read_as)} "
            f"by point {owner!r}; find the right one with `pressledger probe`"
        )
    return None
