"""`probelab init`"""

from pathlib import Path
from typing import Annotated

import typer

from probelab.cli.terminal import out
from probelab.common import SettingsError


def command(
    file: Annotated[Path, typer.Argument(help="The file to write.")] = Path("probelab.toml"),
) -> None:
    """Write a settings file that shows every key, with its default and its meaning."""
    from probelab.settings import template

    try:
        with file.open("x", encoding="utf-8") as new:
            new.write(template())
    except FileExistsError:
        raise SettingsError(f"{file} already exists, and is left as it is. Name another.") from None
    out.print(f'Wrote {file}. Edit it, then try: probelab check "{file}"')
