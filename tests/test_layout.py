import ast
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]
CORE = ROOT / "src"
SOURCES = [
    (ROOT / top, path)
    for top in ("src", "drivers", "simulators", "gui")
    for path in (ROOT / top).rglob("*.py")
]


def dotted(path, top):
    return ".".join(path.relative_to(top).with_suffix("").parts)


def test_a_package_is_used_through_its_interface_alone():
    inner = {dotted(path, CORE) for path in CORE.rglob("*.py")}
    intrusions = [
        f"{dotted(path, top)} imports {node.module}"
        for top, path in SOURCES
        for node in ast.walk(ast.parse(path.read_text("utf-8")))
        if isinstance(node, ast.ImportFrom)
        and node.module in inner - {"probelab.plugin", "probelab.cli.app"}
        and node.names[0].name != "*"  # A released path, which forwards.
        and not dotted(path, top).startswith(node.module.rpartition(".")[0] + ".")
    ]
    assert intrusions == []


@pytest.mark.parametrize(
    "package", sorted(dotted(stub.parent, CORE) for stub in CORE.rglob("__init__.pyi"))
)
def test_every_name_of_an_interface_loads(package):
    module = import_module(package)
    assert module.__all__
    assert [name for name in module.__all__ if not hasattr(module, name)] == []


def test_starting_the_commands_loads_no_heavy_library():
    code = "import sys, probelab.cli.app; print(*{'numba', 'scipy', 'h5py'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == ""
