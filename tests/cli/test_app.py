import subprocess
import sys

from probelab import read_notes
from tests.support import noise_codes, save_run


def test_a_note_may_begin_with_a_hyphen(probelab, tmp_path):
    folder = save_run(tmp_path / "run", [[noise_codes(0)]])
    assert probelab("note", folder, "-5", "V", "--", "bias").status == 0
    assert read_notes(folder)[0].text.startswith("-5 V")


def modules_after(*arguments):
    code = (
        "import atexit, sys; from probelab.cli.app import main; "
        "atexit.register(lambda: print(*sys.modules)); main()"
    )
    output = subprocess.check_output([sys.executable, "-c", code, *map(str, arguments)])
    return set(output.decode(errors="replace").splitlines()[-1].split())


def test_a_command_imports_only_what_it_needs(tmp_path):
    folder = save_run(tmp_path / "run", [[noise_codes(n)] for n in range(3)])
    assert modules_after("verify", folder) & {"numba", "scipy", "probelab.cli.scan"} == set()
    slow = {"scipy.special", "scipy.linalg", "scipy.fft", "matplotlib", "xarray", "loky"}
    modules_after("analyze", folder)  # Compiling a kernel imports more than loading it does.
    assert modules_after("analyze", folder) & slow == set()
