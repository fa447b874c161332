"""Describes the public interfaces of the present code, as sets of one-line facts.

A release is frozen by storing these lines. Later code may add facts, but must keep every one.
A line with `REQUIRES` is the exception: it may go, but none may be added to what was released.
"""

import inspect
import json
import subprocess
from dataclasses import fields, is_dataclass
from enum import EnumType
from typing import get_args

import typer
from prometheus_client.parser import text_string_to_metric_families

import plugpath
from gateway.cli.app import app
from gateway.config.schema import Config
from tests.drawn_trays import draw_tray, encoded
from tools.line import PLUGPATH, wait_for

REQUIRES = " requires "


def commands():
    root = typer.main.get_command(app)
    for name, command in {"": root, **root.commands}.items():
        yield (name := f"plugpath {name}".strip())
        yield from (
            name + REQUIRES + option.opts[0] for option in command.params if option.required
        )
        for option in command.params:
            for flag in option.opts:
                kind = "flag" if getattr(option, "is_flag", False) else "value"
                yield f"{name} {flag}: {kind}{', repeatable' * bool(option.multiple)}"
                choices = _choices(option.type_descriptor.annotation)
                yield from (f"{name} {flag} {choice}" for choice in choices)


def _choices(annotation):
    if isinstance(annotation, EnumType):
        return list(annotation)
    return [choice for inner in get_args(annotation) for choice in _choices(inner)]


def config_keys():
    schema = Config.model_json_schema()

    def walk(node, key):
        if "$ref" in node:
            yield from walk(schema["$defs"][node["$ref"].rpartition("/")[2]], key)
        for option in node.get("anyOf", ()):
            yield from walk(option, key)
        yield from (f"{key} takes {choice}" for choice in node.get("enum", ()))
        if isinstance(node.get("additionalProperties"), dict):
            yield from walk(node["additionalProperties"], f"{key}.*")
        if "properties" in node:
            yield (section := f"the section {key or 'at the top'}")
            yield from (section + REQUIRES + name for name in node.get("required", ()))
        for name, child in node.get("properties", {}).items():
            yield (inner := f"{key}.{name}".lstrip("."))
            if not isinstance(default := child.get("default"), dict | None):
                yield f"{inner} is {json.dumps(default)} by default"
            yield from walk(child, inner)

    return walk(schema, "")


def python_api():
    for name in plugpath.__all__:
        yield name
        thing = getattr(plugpath, name)
        if is_dataclass(thing):
            yield from (f"{name}.{field.name}" for field in fields(thing))
        if inspect.isclass(thing) and issubclass(thing, Exception):
            yield from (f"{name} is a {base.__name__}" for base in thing.__mro__[1:])
        elif callable(thing):
            yield from _arguments(name, thing)
            for method, function in vars(thing).items():
                if inspect.isfunction(function) and not method.startswith("_"):
                    yield from _arguments(f"{name}.{method}", function)


def _arguments(name, function):
    parameters = list(inspect.signature(function).parameters.values())
    yield f"{name}()"
    yield from (f"{name}(){REQUIRES}{p.name}" for p in parameters if p.default is p.empty)
    for place, parameter in enumerate(parameters, 1):
        yield f"{name}() takes {parameter.name}="
        if parameter.kind is not parameter.KEYWORD_ONLY:
            yield f"{name}() takes {parameter.name} as argument {place}"


def json_keys(name, value):
    """The path of every key. `[]` stands for any element of a list."""
    if isinstance(value, dict):
        for key, inner in value.items():
            yield f"{name} .{key}"
            yield from json_keys(f"{name} .{key}", inner)
    elif isinstance(value, list):
        for inner in value:
            yield from json_keys(f"{name}[]", inner)


def running_line(line):
    """The routes, metrics and printed JSON of a line that is stopped in the middle of a job."""
    line.configure(simulator={"gap_percent": {"min": 45, "max": 50}, "trays_per_lot": 1000})
    line.run()
    simulator = line.simulate(None, speed=300)

    def state_in_mid_job():
        """Some keys come and go, so this waits for a moment that has them all."""
        trays = line.metrics()["trays_total"]
        state = json.loads(line.request("/api/v1/state")[1])
        has_route = state["scene"] and state["scene"]["route"]
        is_whole = has_route and state["next_tray"] and "tray" in state["facts"]
        # What a notice holds depends on which one it is.
        return state | {"notices": []} if trays >= 2 and is_whole else None

    yield from json_keys("GET /api/v1/state", wait_for(state_in_mid_job))
    yield from _routes(line)
    yield from _metrics(line)
    simulator.terminate()
    yield from json_keys("simulate --report", line.report(simulator))
    yield from _printed(line)


def _routes(line):
    pages = ("/", "/healthz", "/readyz", "/metrics", "/api/v1/overlay.jpg")
    yield from (f"GET {path} answers {line.request(path)[0]}" for path in pages)
    trays = json.loads(line.request("/api/v1/trays")[1])
    yield from json_keys("GET /api/v1/trays", trays)
    one = json.loads(line.request(f"/api/v1/trays/{trays['trays'][0]['id']}")[1])
    yield from json_keys("GET /api/v1/trays/ID", one)
    for path in ("/api/v1/shift", "/api/v1/lot"):
        yield from json_keys(f"GET {path}", json.loads(line.request(path)[1]))
    # There is always an alarm, because the gateway has started before the PLC.
    alarms = json.loads(line.request("/api/v1/alarms")[1])
    alarms["alarms"] = [alarm | {"facts": {}} for alarm in alarms["alarms"]]
    yield from json_keys("GET /api/v1/alarms", alarms)
    yield from _columns("GET /api/v1/lots.csv", line.request("/api/v1/lots.csv")[1])
    for what, query, body in (
        ("no grid", "", b"x"),
        ("a tray not asked for", "?kind=target&tray=900", b"11\n11"),
    ):
        status, answer = line.request(f"/api/v1/occupancy{query}", body)
        yield f"POST /api/v1/occupancy with {what} answers {status} {json.loads(answer)['result']}"
        yield from json_keys("POST /api/v1/occupancy", json.loads(answer))


def _metrics(line):
    for family in text_string_to_metric_families(line.request("/metrics")[1]):
        for sample in family.samples if family.name.startswith("plugpath_") else ():
            labels = sample.labels | ({"version": "*"} if "version" in sample.labels else {})
            listed = ",".join(f"{name}={value}" for name, value in sorted(labels.items()))
            yield f"{family.type} {sample.name}{{{listed}}}"


def _printed(line):
    grid = ["101111", "111011", "111111", "011101"]
    (line.folder / "tray.png").write_bytes(encoded(draw_tray(grid)))
    (line.folder / "tray.txt").write_text("\n".join(grid))
    trays, config = "--supply tray.txt --target tray.txt", "--config plugpath.yaml"

    def run(command):
        arguments = [*PLUGPATH, *command.split()]
        return subprocess.run(arguments, cwd=line.folder, capture_output=True, text=True).stdout

    for command in (
        f"plan {trays} --algorithm exact --json",
        f"plan {trays} --algorithm exact --objective time --json",
        f"compare {trays} --algorithm exact --json",
        f"compare {trays} --what-if grippers=2 --json",
        "inspect tray.png --rows 4 --cols 6 --json",
        "calibrate tray.png --out crop.yaml --json",
        f"replay {config} --json",
        f"doctor {config} --json",
    ):
        yield from json_keys(command, json.loads(run(command)))
    for grouping in ("tray", "shift", "lot", "recipe"):
        command = f"report {config} --by {grouping} --csv"
        yield from _columns(command, run(command))


def _columns(source, csv):
    header = csv.removeprefix("\ufeff").splitlines()[0].split(",")
    return (f"{source} has {name} in column {n}" for n, name in enumerate(header, 1))


WITHOUT_A_LINE = {"commands": commands, "config-keys": config_keys, "python-api": python_api}
