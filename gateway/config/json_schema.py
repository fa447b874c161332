"""The config's keys as a JSON Schema, with which an editor completes and checks them."""

import json
from typing import Any

from gateway.config.schema import Config

FILE_NAME = "plugpath.schema.json"


def schema_text() -> str:
    head = {"$schema": "http://json-schema.org/draft-07/schema#", "title": "plugpath config"}
    schema = Config.model_json_schema(ref_template="#/definitions/{model}")
    schema["definitions"] = schema.pop("$defs")
    return json.dumps(head | _as_yaml_sees_it(schema), indent=1) + "\n"


def _as_yaml_sees_it(node: Any) -> Any:
    """plugpath reads every value as text, but an editor takes the name 128 for a number."""
    if isinstance(node, list):
        return [_as_yaml_sees_it(item) for item in node]
    if not isinstance(node, dict):
        return node
    node = {
        key: value if key == "default" else _as_yaml_sees_it(value)
        for key, value in node.items()
        if not (key in ("title", "format") and isinstance(value, str))
    }
    if "const" in node:
        node["enum"] = [node.pop("const")]
    if "enum" in node:
        node["enum"] += [int(choice) for choice in node["enum"] if choice.isdecimal()]
    if node.get("type") == "string":
        node["type"] = ["string", "number"]
    elif node.get("type") == "array":  # One entry needs no brackets.
        node["type"] = ["array", "string", "number"]
    elif node.get("type") == "object" and not node.get("required"):  # All keys commented out.
        node["type"] = ["object", "null"]
    return node
