"""Write docs/reference/ from the code: `python -m docs.tools.reference`."""

import inspect
import json
import re
import typing
from collections.abc import Iterator, Sequence
from enum import Enum
from itertools import groupby
from pathlib import Path
from typing import Any

import typer
from pydantic.fields import FieldInfo

import probelab
import probelab.plugin
from probelab.campaigns import QUANTITIES
from probelab.cli.app import program
from probelab.instruments import KINDS, Plugin, installed_plugins
from probelab.settings import Section, Settings

FOLDER = Path(__file__).parents[1] / "reference"
_ORIGIN = "`python -m docs.tools.reference` writes this page from the code."
_SECTION = re.compile(r"\n+(\w+)\n-+\n")
_LIMITS = {"gt": ">", "ge": "≥", "lt": "<", "le": "≤", "max_length": "length ≤"}


def pages() -> dict[str, str]:
    """Return the text of each page, by its file's name."""
    parts = {
        "settings.md": _settings(),
        "commands.md": _commands(),
        "api.md": _api(),
        "quantities.md": _quantities(),
    }
    return {name: "\n\n".join(filter(None, blocks)) + "\n" for name, blocks in parts.items()}


def _table(headings: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    lines = [[" ".join(cell.split()).replace("|", r"\|") for cell in row] for row in rows]
    head = [[*headings], ["---" for _ in headings]]
    return "\n".join(f"| {' | '.join(line)} |" for line in head + lines) if rows else ""


def _settings() -> Iterator[str]:
    yield f"# Settings\n\n{_ORIGIN} `probelab init` writes the same keys as a file to edit."
    seen: dict[type, str] = {}
    for name, field in Settings.model_fields.items():
        yield from _section(name, field.annotation, seen)
    for kind in KINDS:
        for plugin in installed_plugins(kind):
            if isinstance(plugin, Plugin) and plugin.settings_model.__module__.startswith(
                "probelab"
            ):
                yield from _section(kind, plugin.settings_model, seen, f" of {plugin.name}")


def _section(name: str, model: Any, seen: dict[type, str], owner: str = "") -> Iterator[str]:
    yield f"## [{name}]{owner}"
    if model in seen:
        yield f"It has the same keys as {seen[model]}."
        return
    seen[model] = f"`[{name}]`{owner}"
    yield (model.__doc__ or "").partition("\n")[0]
    fields = model.model_fields.items()
    rows = [_key(key, field) for key, field in fields if not _table_in(field.annotation)]
    yield _table(["Key", "Default", "Allowed", "Meaning"], rows)
    for key, field in fields:
        if inner := _table_in(field.annotation):
            yield from _section(f"{name}.{key}", inner, seen, owner)


def _table_in(annotation: Any) -> Any:
    kinds = annotation, *typing.get_args(annotation)
    return next((k for k in kinds if isinstance(k, type) and issubclass(k, Section)), None)


def _key(key: str, field: FieldInfo) -> tuple[str, ...]:
    default = None if field.is_required() else field.get_default(call_default_factory=True)
    unset = "needed" if field.is_required() else "unset"
    allowed = [
        f"{sign} {getattr(rule, name):g}"
        for rule in field.metadata
        for name, sign in _LIMITS.items()
        if getattr(rule, name, None) is not None
    ]
    if typing.get_origin(field.annotation) is typing.Literal:
        allowed = [f"`{choice}`" for choice in typing.get_args(field.annotation)]
    shown = f"{default:.6g}" if isinstance(default, float) else json.dumps(default)
    shown = unset if default is None else f"`{shown}`"
    return f"`{key}`", shown, ", ".join(allowed), field.description or ""


def _commands() -> Iterator[str]:
    yield f"# Commands\n\n{_ORIGIN} `probelab COMMAND --help` says the same."
    commands: dict[str, Any] = vars(typer.main.get_command(program()))["commands"]
    for heading, group in groupby(commands.items(), lambda item: item[1].rich_help_panel):
        yield f"## {heading}"
        for name, command in group:
            yield f"### probelab {name}"
            yield inspect.cleandoc(command.help)
            shown = [one for one in command.params if not getattr(one, "hidden", False)]
            yield _table(["Argument", "Meaning"], [_parameter(one) for one in shown])


def _parameter(parameter: Any) -> tuple[str, ...]:
    name, default = ", ".join(parameter.opts + parameter.secondary_opts), parameter.default
    if parameter.param_type_name == "argument":
        name = (parameter.metavar or name).upper()
    elif parameter.metavar:
        name += f" {parameter.metavar}"
    default = default.value if isinstance(default, Enum) else default
    usual = f" Default: {default}." if default and isinstance(default, str | int | float) else ""
    return f"`{name}`", (parameter.help or "") + usual


def _quantities() -> Iterator[str]:
    yield f"# Compared quantities\n\n{_ORIGIN}"
    yield (
        "[`probelab compare`](../campaigns.md#compare-runs) gives these for each run, within "
        "the chosen band. What cannot be known is empty."
    )
    rows = [(f"`{name}`", f"{one.label}: {one.meaning}") for name, one in QUANTITIES.items()]
    yield _table(["Name", "Meaning"], rows)


def _api() -> Iterator[str]:
    yield f"# Python API\n\n{_ORIGIN} `help(name)` adds the types and an example."
    for module in probelab, probelab.plugin:
        yield f"## {module.__name__}"
        things = [(name, getattr(module, name)) for name in sorted(module.__all__)]
        for name, thing in things:
            if inspect.isclass(thing) or inspect.isfunction(thing):
                yield f"### {name}"
                yield _entry(name, thing)
                yield _members(thing) if inspect.isclass(thing) else ""


def _entry(name: str, thing: Any) -> str:
    call = f"`{_call(name, thing)}`\n\n" if inspect.isfunction(thing) else ""
    text = re.split(r"\n+Examples?\n-+\n", inspect.cleandoc(thing.__doc__ or ""))[0]
    summary, *sections = _SECTION.split(text)
    for heading, body in zip(sections[::2], sections[1::2], strict=True):
        items = re.findall(r"(?m)^(\S.*)\n((?: +.*\n?)+)", body)
        rows = [(f"`{key}`", meaning) for key, meaning in items]
        summary += "\n\n" + (_table([heading, "Meaning"], rows) or f"{heading}: {body}")
    return call + summary


def _call(name: str, function: Any) -> str:
    """Return a signature with names alone, which no version of Python spells differently."""
    names: list[str] = []
    for one in inspect.signature(function).parameters.values():
        if one.kind == one.KEYWORD_ONLY and not any(name.startswith("*") for name in names):
            names.append("*")
        stars = {"VAR_POSITIONAL": "*", "VAR_KEYWORD": "**"}.get(one.kind.name, "")
        names.append(f"{stars}{one.name}{'' if one.default is one.empty else '=…'}")
    return f"{name}({', '.join(name for name in names if name not in ('self', 'cls'))})"


def _members(owner: type) -> str:
    rows: list[tuple[str, ...]] = []
    for name, member in [*vars(owner).items()]:
        function = getattr(member, "__func__", member)
        is_function = inspect.isfunction(function)
        if not name.startswith("_") and (is_function or isinstance(member, property)):
            shown = _call(name, function) if is_function else name
            rows.append((f"`{shown}`", _SECTION.split(inspect.getdoc(function) or "")[0]))
    fields = [f"`{name}`" for name in getattr(owner, "__dataclass_fields__", ()) if name[0] != "_"]
    parts = f"Fields: {', '.join(fields)}." if fields else "", _table(["Member", "Meaning"], rows)
    return "\n\n".join(filter(None, parts))


if __name__ == "__main__":
    for file_name, page in pages().items():
        (FOLDER / file_name).write_text(page, encoding="utf-8", newline="\n")
