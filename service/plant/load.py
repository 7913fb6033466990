"""Reads plant.toml."""

import tomllib
from pathlib import Path

from pressledger.service.plant.model import Plant


def load_plant(path: Path, secrets: bool = False) -> Plant:
    """The plant, with its paths made absolute."""
    document = tomllib.loads(path.read_text(encoding="utf-8-sig"))
    store = document.setdefault("store", {})
    store["path"] = path.resolve().parent / store.get("path", "data")
    return Plant.model_validate(document)
