"""The core's messages name TOML keys and flags. Here they get the words of the forms. No Qt."""

import re
from collections.abc import Iterator, Sequence
from functools import cache

from pydantic import BaseModel

from probelab.settings import Settings
from probelab_gui.model.fields import Field, fields_of, label_of

_KEY = re.compile(r"(?<![\w./\\'\"-])[a-z][a-z\d_]*(\.[a-z][a-z\d_]*)*(?![\w/\\-]|\.\w)")
_FLAGS = {
    r"(with )?--exclude( \d+)?\b(?!-)": "under “Reprocess ▸ Configurations to use”",
    r"--self-calibrate": "“Analysis ▸ Self calibrate”",
    r"`probelab design`": "“Design a layout…”",
    r"`probelab home[^`]*`": "“Instruments ▸ Home”",
    r"`probelab analyze`": "“Reprocess ▸ Recompute”",
    r"`probelab resume`": "“Resume…”",
    r"add --other-instruments": "accept other instruments when you resume",
}


def in_form_words(text: str) -> str:
    """Return a message with each setting named as the form labels it."""
    for flag, words in _FLAGS.items():
        text = re.sub(flag, words, text)
    labels = _labels()
    return _KEY.sub(lambda key: f"“{labels[key[0]]}”" if key[0] in labels else key[0], text)


def place_of(key: Sequence[str | int], model: type[BaseModel] = Settings) -> str:
    """Return the way to a value through the folds of a form."""
    return " ▸ ".join(label for label, _ in _walk(key, model))


def field_at(key: Sequence[str | int], model: type[BaseModel] = Settings) -> Field | None:
    """Return the field that holds a value, unless it is a driver's own."""
    return next(reversed([field for _, field in _walk(key, model)]), None)


def _walk(key: Sequence[str | int], model: type[BaseModel]) -> Iterator[tuple[str, Field | None]]:
    inner, field = fields_of(model), None
    for name in key:
        if isinstance(name, int):
            yield f"number {name + 1}", field
        else:
            field = next((each for each in inner if each.name == name), None)
            inner = fields_of(field.model) if field and field.model else []
            yield field.label if field else label_of(name), field


@cache
def _labels() -> dict[str, str]:
    """Return the labels of dotted keys, and of bare ones that are no plain word."""
    labels = {}
    for chain in _chains(Settings, ()):
        for start in range(len(chain)):
            key = ".".join(str(field.name) for field in chain[start:])
            if not key.isalpha():
                labels[key] = " ▸ ".join(field.label for field in chain[start:])
    return labels


def _chains(model: type[BaseModel], above: tuple[Field, ...]) -> Iterator[tuple[Field, ...]]:
    for field in fields_of(model):
        yield (*above, field)
        if field.model:
            yield from _chains(field.model, (*above, field))
