"""Turns a validation failure into words that name the key, what is allowed and the remedy."""

from collections.abc import Iterable, Iterator, Sequence
from difflib import get_close_matches
from typing import Any, get_args

from pydantic import BaseModel, ValidationError

_SECRETS = ("password", "secret", "apprise", "redis")


def suggest(given: str, allowed: Iterable[str]) -> str:
    choices = list(allowed)
    nearest = get_close_matches(given.lower(), choices, n=1, cutoff=0.5)
    hint = f"Did you mean {nearest[0]!r}? " if nearest else ""
    return f"{hint}Allowed: {', '.join(choices)}."


def describe(error: ValidationError, model: type[BaseModel], prefix: str = "") -> str:
    return describe_each(error.errors(), model, prefix)


def describe_each(
    found: Sequence[Any], model: type[BaseModel] | None = None, prefix: str = ""
) -> str:
    """Every mistake, a line each. Positions in lists count from 1, as people do."""
    lines = []
    for mistake in found:
        where = mistake["loc"]
        path = "".join(f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in where)
        key = (prefix + path).lstrip(".").removeprefix("body.")
        if mistake["type"] == "extra_forbidden" and model:
            known = _model_at(model, where[:-1]).model_fields
            lines.append(f"{key} is not a setting. {suggest(str(where[-1]), known)}")
        elif mistake["type"] == "json_invalid" and where:
            lines.append(f"The body is not JSON, from character {where[-1]} on. Send plain JSON.")
        elif mistake["type"] == "missing":
            lines.append(f"{key} is missing; add it.")
        elif mistake["input"] == "" and "too_short" in mistake["type"]:
            lines.append(f"{key} is empty; fill it in.")
        elif mistake["type"] == "value_error":
            reason = mistake["msg"].removeprefix("Value error, ").removesuffix(".")
            lines.append(f"{key}: {reason}." if key else f"{reason}.")
        else:
            expected = mistake["msg"].replace("valid tuple", "list")
            # A table or a secret could hold a password, and this text reaches logs and pages.
            hidden = isinstance(mistake["input"], dict | list) or key.endswith(_SECRETS)
            given = "wrong" if hidden else repr(mistake["input"])[:80]
            lines.append(f"{key} is {given}. {expected}.")
    return "\n".join(lines)


def _model_at(model: type[BaseModel], where: tuple[int | str, ...]) -> type[BaseModel]:
    for part in where:
        if part in model.model_fields:
            model = next(_models_in(model.model_fields[str(part)].annotation), model)
    return model


def _models_in(annotation: Any) -> Iterator[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for argument in get_args(annotation):
        yield from _models_in(argument)
