"""Keywords that a function passes on to a table of settings, made visible to its users."""

import inspect
import textwrap
from collections.abc import Callable
from typing import Any, TypeVar, get_args

from pydantic import BaseModel

F = TypeVar("F", bound=Callable[..., Any])


def spelled_out(model: type[BaseModel]) -> Callable[[F], F]:
    """Show each key of `**name: Unpack[Keys]` in the function's signature and its docstring.

    Type checkers read the TypedDict, but `help` and notebooks do not. The docstring's line
    `**name` becomes the model's descriptions of the keys. A default of `...` means "not given".
    """

    def spell(function: F) -> F:
        signature = inspect.signature(function)
        *named, rest = signature.parameters.values()
        keys = get_args(rest.annotation)[0].__annotations__
        named += [
            inspect.Parameter(key, inspect.Parameter.KEYWORD_ONLY, default=..., annotation=kind)
            for key, kind in keys.items()
        ]
        entries = [
            f"{key}\n{textwrap.indent(field.description or 'As in the settings file.', '    ')}"
            for key, field in model.model_fields.items()
            if key in keys
        ]
        text = inspect.cleandoc(function.__doc__ or "")
        function.__doc__ = text.replace(f"**{rest.name}", "\n".join(entries))
        function.__signature__ = signature.replace(parameters=named)  # type: ignore[attr-defined]
        return function

    return spell
