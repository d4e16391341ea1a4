"""Lists the public surface, a fact a line. At a release: `python tests/surface/describe.py`."""

import inspect
from importlib import import_module
from types import SimpleNamespace

import typer
from pydantic import BaseModel

MODULES = ("ictalwatch", "ictalwatch.entropy", "ictalwatch.recordings.simulator")
# A caller that worked before still does if one of these goes, and may not if one is added.
DEMAND = "requires"


def surface(create_app):
    from ictalwatch.contract.settings import Settings
    from ictalwatch_service.cli import app

    return {
        *_routes(create_app(SimpleNamespace())),
        *_commands(typer.main.get_command(app), "ictalwatch"),
        *_fields("setting", Settings.model_json_schema(), Settings.model_json_schema(), True),
        *(fact for name in MODULES for fact in _exports(import_module(name))),
    }


def _routes(app):
    schema = app.openapi()
    for path, methods in schema["paths"].items():
        for method, operation in methods.items():
            route = f"route {method.upper()} {path}"
            yield route
            for parameter in operation.get("parameters", ()):
                yield f"{route} takes {parameter['name']}"
                if parameter["required"]:
                    yield f"{route} {DEMAND} {parameter['name']}"
            for body in operation.get("requestBody", {}).get("content", {}).values():
                yield from _fields(f"{route} body", body["schema"], schema, True)
            for status, reply in operation["responses"].items():
                for body in reply.get("content", {}).values() if status < "300" else ():
                    yield from _fields(f"{route} gives", body["schema"], schema, False)


def _fields(subject, node, root, is_input):
    if reference := node.get("$ref"):
        node = root
        for step in reference.split("/")[1:]:
            node = node[step]
    for inner in (*node.get("anyOf", ()), *filter(None, [node.get("items")])):
        yield from _fields(subject, inner, root, is_input)
    for name, inner in node.get("properties", {}).items():
        yield f"{subject} {name}"
        if is_input and name in node.get("required", ()):
            yield f"{subject} {DEMAND} {name}"
        yield from _fields(f"{subject} {name}", inner, root, is_input)


def _commands(command, name):
    yield f"command {name}"
    for parameter in command.params:
        for spelling in (*parameter.opts, *parameter.secondary_opts):
            yield f"command {name} {spelling}"
        if parameter.required:
            yield f"command {name} {DEMAND} {parameter.opts[0]}"
    for word, inner in getattr(command, "commands", {}).items():
        if not inner.hidden:
            yield from _commands(inner, f"{name} {word}")


def _exports(module):
    for name in module.__all__:
        thing, subject = getattr(module, name), f"python {module.__name__}.{name}"
        yield subject
        if inspect.isclass(thing) and issubclass(thing, Exception):
            continue
        if callable(thing):
            yield from _arguments(subject, thing)
        if inspect.isclass(thing) and not issubclass(thing, BaseModel):
            for member, value in inspect.getmembers(thing):
                if not member.startswith("_"):
                    yield f"{subject}.{member}"
                    yield from _arguments(f"{subject}.{member}", value) if callable(value) else ()


def _arguments(subject, function):
    for place, one in enumerate(inspect.signature(function).parameters.values()):
        yield f"{subject} takes {one.name}"
        if one.kind is one.POSITIONAL_OR_KEYWORD:
            yield f"{subject} takes {one.name} at {place}"
        if one.default is one.empty and one.kind not in (one.VAR_POSITIONAL, one.VAR_KEYWORD):
            yield f"{subject} {DEMAND} {one.name}"


if __name__ == "__main__":
    from ictalwatch_service.web.app import create_app

    print("\n".join(sorted(surface(create_app))))
