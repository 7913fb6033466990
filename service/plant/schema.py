"""The JSON Schema by which editors complete and check plant.toml."""

from typing import Any

from pydantic import BaseModel
from pydantic.json_schema import GenerateJsonSchema, JsonSchemaValue, models_json_schema
from pydantic_core import core_schema, to_jsonable_python

from pressledger.service.plant.devices import installed_drivers
from pressledger.service.plant.model import Plant
from pressledger.service.plant.secrets import FILE_SUFFIX
from pressledger.service.plant.units import Quantity

PROFILE_POINT = "The point of its device's profile that this one takes, under a name of the plant's own."


class _ForToml(GenerateJsonSchema):
    def nullable_schema(self, schema: core_schema.NullableSchema) -> JsonSchemaValue:
        """TOML has no null: a key is left out instead."""
        return self.generate_inner(schema["schema"])

    def default_schema(self, schema: core_schema.WithDefaultSchema) -> JsonSchemaValue:
        inner, default = self.generate_inner(schema["schema"]), schema.get("default")
        if isinstance(default, str | int | float | Quantity):
            return {
                **inner,
                "default": str(default) if isinstance(default, Quantity) else to_jsonable_python(default),
            }
        return inner

    def field_title_should_be_set(self, schema: Any) -> bool:
        return False


def json_schema() -> dict[str, Any]:
    """With the keys of every installed driver. Which of them go together is for `check` to say."""
    drivers = [driver for _, driver in installed_drivers()]
    theirs: dict[str, list[type[BaseModel]]] = {
        "Device": [d.settings_model for d in drivers],
        "Point": [d.address_model for d in drivers],
    }
    models: list[type[BaseModel]] = [Plant, *theirs["Device"], *theirs["Point"]]
    references, whole = models_json_schema(
        [(model, "validation") for model in models], schema_generator=_ForToml
    )
    tables = whole["$defs"]
    names = {model: references[model, "validation"]["$ref"].rpartition("/")[2] for model in models}
    for table in tables.values():
        _add_secret_files(table)
    for ours, their_models in theirs.items():
        # A profile can supply even the keys that are required.
        del tables[ours]["required"]
        tables[ours]["additionalProperties"] = False
        keys = tables[ours]["properties"]
        for model in their_models:
            for key, schema in tables[names[model]].get("properties", {}).items():
                keys[key] = {"anyOf": [keys[key], schema]} if key in keys else schema
    tables["Point"]["properties"]["profile_point"] = {"type": "string", "description": PROFILE_POINT}
    root = tables[names[Plant]]
    kept = {name: table for name, table in tables.items() if name not in names.values()}
    return {"$schema": _ForToml.schema_dialect, **root, "$defs": kept}


def _add_secret_files(table: dict[str, Any]) -> None:
    for key, schema in list(table.get("properties", {}).items()):
        if schema.get("format") == "password":
            description = f"The file, or systemd credential, that holds `{key}`."
            table["properties"][key + FILE_SUFFIX] = {"type": "string", "description": description}
            if key in table.get("required", ()):
                table["required"].remove(key)
