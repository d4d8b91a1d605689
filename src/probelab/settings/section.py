"""The base of every table of settings."""

from typing import Any, Literal, Self, get_args, get_origin

from pydantic import BaseModel, ConfigDict, ValidationError, ValidationInfo, field_validator
from pydantic_core import ErrorDetails

from probelab.common import SettingsError

MAX_CONFIGURATIONS = 500


class Section(BaseModel):
    """An immutable table of settings in which unknown keys are errors."""

    model_config = ConfigDict(
        frozen=True, extra="forbid", allow_inf_nan=False, validate_default=True, defer_build=True
    )

    @field_validator("*", mode="before")
    @classmethod
    def _refuse_flags_as_numbers(cls, value: object, info: ValidationInfo) -> object:
        field = cls.model_fields[info.field_name or ""]
        if isinstance(value, bool) and field.annotation not in (bool, bool | None):
            raise ValueError("true and false are not allowed here")
        return value

    @field_validator("*", mode="before")
    @classmethod
    def _take_choices_in_any_case(cls, value: object, info: ValidationInfo) -> object:
        annotation = cls.model_fields[info.field_name or ""].annotation
        if not isinstance(value, str) or get_origin(annotation) is not Literal:
            return value
        choices = get_args(annotation)
        alike = (choice for choice in choices if str(choice).lower() == value.strip().lower())
        return value if value in choices else next(alike, value)

    @classmethod
    def checked(cls, values: object, source: str = "the settings", prefix: str = "") -> Self:
        """Build the section from plain values, or raise a SettingsError that lists each fault."""
        try:
            return cls.model_validate(values)
        except ValidationError as error:
            faults = "".join(f"\n  {explain(fault, prefix)}" for fault in error.errors())
            raise SettingsError(f"Cannot use {source}:{faults}") from None

    def changed(self, /, **changes: Any) -> Self:
        """Return a checked copy. A dict changes some keys of a nested table and keeps the rest."""
        return self.checked(merged(self.model_dump(), changes))


def explain(fault: ErrorDetails, prefix: str = "") -> str:
    """Return one of pydantic's faults as `section.key: cause`."""
    key = ".".join(str(part) for part in (prefix, *fault["loc"]) if part != "")
    if fault["type"] == "extra_forbidden":
        cause = "unknown key; `probelab init` writes a file with every key"
    else:
        cause = fault["msg"].removeprefix("Value error, ")
        if isinstance(fault["input"], str | int | float):
            cause += f" (got {fault['input']!r:.60})"
    return f"{key}: {cause}" if key else cause


def merged(values: dict[str, Any], changes: dict[str, Any]) -> dict[str, Any]:
    """Return nested dicts with some of their keys changed."""
    result = dict(values)
    for key, change in changes.items():
        nested = isinstance(change, dict) and isinstance(result.get(key), dict)
        result[key] = merged(result[key], change) if nested else change
    return result
