"""Holds real MQTT payloads to the JSON Schemas that the docs publish."""

import json
from functools import cache

from jsonschema import Draft202012Validator

from support.peers import ROOT


@cache
def _validator(kind):
    schema = json.loads((ROOT / "docs" / "schemas" / f"{kind}.json").read_text())
    Draft202012Validator.check_schema(schema)
    return Draft202012Validator(schema)


def validate(topic, payload):
    """The payload as a dict, if it is right for its topic. It can be bytes, text or a dict."""
    root, site, kind, *_ = str(topic).split("/")
    document = payload if isinstance(payload, dict) else json.loads(payload)
    _validator(kind).validate(document)
    assert (root, site) == ("pressledger", document["site"])
    return document
