"""The interface that programs can rely on, as lines of text.

A release's lines are kept beside this file. To write them, run it with that release installed:
`python tests/compatibility/interface.py > tests/compatibility/interface-VERSION.txt`.
"""

import csv
import dataclasses
import enum
import inspect
import sys
import tempfile
import typing
from importlib import import_module
from importlib.metadata import distribution
from pathlib import Path

import pydantic
import typer

import probelab
import probelab.plugin

DOCUMENTED_MODULES = {
    "probelab.analysis.beall": "beall_map folded_rad_m",
    "probelab.analysis.diagnostics": "diagnose likelihood_plane baseline_planes",
    "probelab.analysis.rivals": "rivals_in_bin separating_power",
    "probelab.scan.events": "State Progress Notice Outcome NEXT",
    "probelab.storage.description": "FORMAT_VERSION",
    "probelab.studies.ablation": "ablate",
    "probelab.studies.scores": "band_errors match_scores",
    "probelab.studies.truth": "compare_with_truth",
    "probelab_simulators.bench": "Bench",
}
DOCUMENTED_PACKAGES = "analysis cli instruments physics reports scan settings storage studies"


def commands():
    app = import_module("probelab.cli.app").app
    for name, command in typer.main.get_command(app).commands.items():
        yield f"command {name}"
        arguments = [p for p in command.params if p.param_type_name == "argument"]
        yield f"command {name} needs {sum(p.required for p in command.params)}"
        yield from (f"command {name} argument {place}" for place in range(len(arguments)))
        for option in (p for p in command.params if p not in arguments):
            for flag in option.opts + option.secondary_opts:
                yield f"command {name} {flag} takes {0 if option.is_flag else option.nargs}"


def entry_points():
    for entry in distribution("probelab").entry_points:
        target = entry.load()
        yield f"entry point {entry.group} {entry.name}"
        if hasattr(target, "settings_model"):
            yield from settings_keys(target.settings_model, f"{entry.group}.{entry.name}.")


def settings_keys(model=None, prefix=""):
    for name, field in (model or probelab.Settings).model_fields.items():
        yield f"key {prefix}{name}" + " needed" * field.is_required()
        for part in _parts(field.annotation):
            if isinstance(part, type) and issubclass(part, pydantic.BaseModel):
                yield from settings_keys(part, f"{prefix}{name}.")
            elif isinstance(part, str):
                yield f"key {prefix}{name} = {part}"


def exports():
    settings = probelab.load_settings().changed(
        layout={"points": [(3, 0), (4, 45), (5, 90)]},
        acquisition={"duration_s": 1e-4},
        motion={"settle_s": 0},
        analysis={"segment_samples": 200, "grid_points": 101},
        simulation={"waves": {"modes": 5}},
    )
    with tempfile.TemporaryDirectory() as folder:
        run = probelab.run_scan(settings, Path(folder, "run")).folder
        result = probelab.analyze(run, diagnostics=True, plane_hz=1e6)
        result.to_csv(Path(folder, "points.csv"))
        with Path(folder, "points.csv").open(encoding="utf-8") as file:
            yield from (f"csv column {n} {name}" for n, name in enumerate(next(csv.reader(file))))
    for name, (dims, _, attributes) in result.variables().items():
        yield f"variable {name}({', '.join(dims)}) in {attributes['units']}"
    yield from (f"attribute {name}" for name in result.attributes())


def python_names():
    """Yield the public names, and the attributes of all that can be reached from them."""
    named = {module.__name__: module.__all__ for module in (probelab, probelab.plugin)}
    named |= {module: names.split() for module, names in DOCUMENTED_MODULES.items()}
    named |= {f"probelab.{package}": [] for package in DOCUMENTED_PACKAGES.split()}
    reached = []
    for module, names in named.items():
        yield f"module {import_module(module) and module}"
        for name in names:
            value = getattr(import_module(module), name)
            yield f"name {module}.{name}"
            if callable(value) and not isinstance(value, pydantic.BaseModel | enum.EnumType):
                yield from _parameters(f"{module}.{name}", value)
            if module in ("probelab", "probelab.plugin"):
                reached += [value] if isinstance(value, type) else _returned(value)
            elif inspect.isfunction(value):
                reached += _returned(value)
    yield from _members(reached)


def _members(waiting):
    seen = set()
    while waiting:
        kind = waiting.pop(0)
        if kind in seen or not (isinstance(kind, type) and kind.__module__.startswith("probelab")):
            continue
        seen.add(kind)
        ours = [base for base in kind.__mro__ if base.__module__.startswith("probelab")]
        fields = {n: t for n, t in _hints(kind).items() if not n.startswith(("_", "model_"))}
        members = {n: m for base in ours[::-1] for n, m in vars(base).items() if n[0] != "_"}
        members = {name: member for name, member in members.items() if name[:6] != "model_"}
        yield from (f"attribute {kind.__name__}.{name}" for name in {**fields, **members})
        waiting += [part for hint in fields.values() for part in _parts(hint)]
        if getattr(kind, "_is_protocol", False):
            yield f"protocol {kind.__name__} asks for {' '.join(sorted({*fields, *members}))}"
        for name, member in members.items():
            member = getattr(member, "fget", None) or getattr(member, "__func__", member)
            if inspect.isfunction(member):
                yield from _parameters(f"{kind.__name__}.{name}", member)
                waiting += _returned(member)


def _parameters(name, function):
    if isinstance(function, type) and not (
        dataclasses.is_dataclass(function) or inspect.isfunction(vars(function).get("__init__"))
    ):
        return
    if not (isinstance(function, type) or inspect.isfunction(function)):
        return
    given = inspect.signature(function).parameters.values()
    given = [p for p in given if p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD)]
    yield f"call {name} needs {' '.join(p.name for p in given if p.default is p.empty)}".strip()
    for place, parameter in enumerate(given):
        if parameter.kind != parameter.POSITIONAL_ONLY:
            yield f"call {name} keyword {parameter.name}"
        if parameter.kind != parameter.KEYWORD_ONLY:
            yield f"call {name} position {place} {parameter.name}"


def _hints(thing):
    try:
        return typing.get_type_hints(thing)
    except (NameError, TypeError):  # A type that is imported for the type checker alone.
        return getattr(thing, "__annotations__", {})


def _returned(function):
    return list(_parts(_hints(function).get("return")))


def _parts(annotation):
    yield annotation
    for argument in typing.get_args(annotation):
        if not isinstance(argument, list):
            yield from _parts(argument)


def interface():
    parts = commands(), entry_points(), settings_keys(), exports(), python_names()
    return sorted({line for part in parts for line in part})


if __name__ == "__main__":
    sys.stdout.writelines(f"{line}\n" for line in interface())
