"""`probelab drivers`"""

from typing import Annotated

import typer

from probelab.cli.terminal import out
from probelab.common import SettingsError


def command(
    name: Annotated[
        str | None, typer.Argument(help="Print this driver's settings as TOML.")
    ] = None,
) -> None:
    """List the installed digitizer and stage drivers."""
    from probelab.instruments import KINDS, BrokenPlugin, installed_plugins
    from probelab.settings import table_template

    plugins = [p for kind in KINDS for p in installed_plugins(kind) if name in (None, p.name)]
    if not plugins:
        raise SettingsError(f"There is no driver named {name!r}. `probelab drivers` lists them.")
    for plugin in plugins:
        label = f"{plugin.kind:<11}{plugin.name:<12}"
        if isinstance(plugin, BrokenPlugin):
            out.print(f"{label} BROKEN: {plugin.fault}", style="red")
        elif name:
            heading = f"[{plugin.kind}]\n"
            table = table_template(plugin.kind, plugin.settings_model)
            out.print(table.replace(heading, f'{heading}driver = "{name}"\n'))
        else:
            out.print(f"{label} {plugin.summary}")
