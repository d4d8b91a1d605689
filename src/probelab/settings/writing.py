"""Writing settings as TOML: a commented template, and saving over a file with its comments kept."""

import typing
from collections.abc import Iterator, MutableMapping
from pathlib import Path
from typing import Any

import tomlkit
from pydantic.fields import FieldInfo
from tomlkit.exceptions import TOMLKitError

from probelab.common import SettingsError
from probelab.settings.root import Settings
from probelab.settings.section import Section

_HEADER = """\
# probelab settings. Every key is optional, and these are the defaults: the paper's scan, on the
# simulator. For hardware, name your drivers; `probelab drivers NAME` prints each one's keys.
"""


def template() -> str:
    """Return a file that shows every key with its default and its meaning."""
    tables = (table_template(name, _section_of(f)) for name, f in Settings.model_fields.items())
    return "\n".join([_HEADER, *tables])


def table_template(name: str, model: type[Section]) -> str:
    """Return one table and its sub-tables. Keys that have no default are commented out."""
    return "\n".join(_lines(f"[{name}]", model, "")) + "\n"


def settings_text(settings: Settings, original: str, folder: Path) -> str:
    """Return the TOML text `original`, changed only where it differs from `settings`."""
    try:
        document = tomlkit.parse(original)
    except TOMLKitError as error:
        raise SettingsError(f"The file to update is not valid TOML: {error}.") from None
    values = settings.model_dump(mode="json", exclude_none=True)
    # A table beside the settings stays relative, so that the two can be moved together.
    if settings.layout.file and Path(settings.layout.file).is_relative_to(folder.absolute()):
        values["layout"]["file"] = (
            Path(settings.layout.file).relative_to(folder.absolute()).as_posix()
        )
    _update(document, values, Settings().model_dump(mode="json", exclude_none=True))
    return tomlkit.dumps(document)


def _update(
    table: MutableMapping[str, Any], values: dict[str, Any], defaults: dict[str, Any]
) -> None:
    for key in [key for key in table if key not in values]:
        del table[key]
    for key, value in values.items():
        if key not in table:
            if value == defaults.get(key):
                continue
            table[key] = {} if isinstance(value, dict) else value
        if isinstance(value, dict) and isinstance(table[key], MutableMapping):
            _update(table[key], value, defaults.get(key) or {})
        elif table[key] != value:
            table[key] = value


def _section_of(field: FieldInfo) -> Any:
    """Return the Section that a field holds: plainly, optionally or as a list. Else None."""
    kinds = field.annotation, *typing.get_args(field.annotation)
    return next((k for k in kinds if isinstance(k, type) and issubclass(k, Section)), None)


def _lines(heading: str, model: type[Section], mark: str) -> Iterator[str]:
    summary = (model.__doc__ or "").strip().partition("\n")[0]
    yield f"# {summary}"
    yield f"{mark}{heading}"
    fields = model.model_fields
    for key, field in fields.items():
        if not _section_of(field):
            yield mark + _key_line(key, field, commented=bool(mark))
    for key, field in fields.items():
        if section := _section_of(field):
            name = f"{heading.strip('[]')}.{key}"
            is_list = typing.get_origin(field.annotation) is tuple
            is_set = isinstance(field.get_default(call_default_factory=True), Section)
            yield ""
            yield from _lines(
                f"[[{name}]]" if is_list else f"[{name}]", section, mark if is_set else "# "
            )


def _key_line(key: str, field: FieldInfo, *, commented: bool) -> str:
    default = None if field.is_required() else field.get_default(call_default_factory=True)
    if default is None:
        entry = f"{'' if commented else '# '}{key} = ..."
    else:
        entry = f"{key} = {'{}' if default == {} else tomlkit.item(default).as_string()}"
    return f"{entry:<34} # {field.description or ''}".removesuffix(" # ").rstrip()
