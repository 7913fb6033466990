"""The kinds of value that plant.toml holds."""

from collections.abc import Iterator
from datetime import date, datetime
from typing import Annotated, Any, Literal, TypeAlias

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    GetPydanticSchema,
    StringConstraints,
)
from pydantic_core import core_schema

from pressledger.service.plant.secrets import masked
from pressledger.service.plant.units import Quantity, UnitError, canonical, same_kind


class Section(BaseModel):
    """A table of plant.toml. A field's docstring is its text in the reference and the JSON Schema."""

    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        allow_inf_nan=False,
        use_attribute_docstrings=True,
        serialize_by_alias=True,
        defer_build=True,
    )

    def __repr_args__(self) -> Iterator[tuple[str | None, Any]]:
        for key, value in super().__repr_args__():
            yield key, masked(value) if isinstance(value, str) else value


def _like(what: str, *units: str) -> AfterValidator:
    def check(quantity: Quantity) -> Quantity:
        if not any(same_kind(quantity.unit, unit) for unit in units):
            raise UnitError(f"'{quantity}' is not {what}; give it in a unit such as {' or '.join(units)}")
        return quantity

    return AfterValidator(check)


def _positive(quantity: Quantity) -> Quantity:
    if quantity.value <= 0:
        raise UnitError(f"'{quantity}' must be more than zero")
    return quantity


def _day_stays_a_day(value: object) -> object:
    return date.fromisoformat(value) if isinstance(value, str) and len(value) == len("2025-11-10") else value


Measure: TypeAlias = Annotated[
    Quantity,
    GetPydanticSchema(
        lambda _source, _handler: core_schema.no_info_after_validator_function(
            Quantity.parse,
            core_schema.str_schema(),
            serialization=core_schema.to_string_ser_schema(when_used="always"),
        )
    ),
]
Duration: TypeAlias = Annotated[Measure, _like("a length of time", "s", "min"), AfterValidator(_positive)]
Temperature: TypeAlias = Annotated[Measure, _like("a temperature", "degF", "degC")]
Mass: TypeAlias = Annotated[Measure, _like("a mass", "kg", "lb")]
FlowRate: TypeAlias = Annotated[Measure, _like("a flow", "gal/min", "kg/min"), AfterValidator(_positive)]
Unit: TypeAlias = Annotated[str, AfterValidator(canonical)]
Percent: TypeAlias = Annotated[float, Field(ge=0, le=100)]
# Ids become parts of MQTT topics, URLs and file names.
Id: TypeAlias = Annotated[str, StringConstraints(pattern=r"^\w[\w.-]*$", max_length=64)]
Moment: TypeAlias = Annotated[datetime | date, BeforeValidator(_day_stays_a_day)]

Use: TypeAlias = Literal["coating", "dilution", "cleaning", "waste", "recovered", "other"]
Mode: TypeAlias = Literal["controlled", "bypass"]
# The four ways of 63.828(a)(1) to show where a dryer's exhaust went.
Safeguard: TypeAlias = Literal["indicator", "car_seal", "monitor", "shutdown"]
Averaging: TypeAlias = Literal["rolling", "hourly", "block"]


def millis(duration: Quantity) -> int:
    return round(duration.to("ms"))
