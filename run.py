"""Install probelab into .venv, then run it. Needs only Python.

python run.py                   the console, with a simulated scan running
python run.py console [PATH]    the console, on a settings file, a run or a folder of runs
python run.py PATH              the same, if the path has a folder or an ending
python run.py test              the tests; further arguments go to pytest
python run.py ARGS...           probelab ARGS...
"""

import os
import shutil
import signal
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent
VENV = ROOT / ".venv"
PYTHON = str(VENV / ("Scripts/python.exe" if os.name == "nt" else "bin/python"))
ACTIVATE = str(VENV / "Scripts/activate") if os.name == "nt" else f"source '{VENV}/bin/activate'"


def install(extra: str) -> None:
    """Install the checkout with one extra, unless that is done and nothing has changed since."""
    stamp = VENV / f"installed-{extra}"
    wanted = f"{ROOT}\n{(ROOT / 'pyproject.toml').read_text(encoding='utf-8')}"
    if Path(PYTHON).exists() and stamp.exists() and stamp.read_text(encoding="utf-8") == wanted:
        return
    print(f"Installing probelab into {VENV}. This takes a minute or two.", file=sys.stderr)
    if not (Path(PYTHON).exists() and works("import pip")):
        shutil.rmtree(VENV, ignore_errors=True)
        venv.create(VENV, with_pip=True, symlinks=os.name != "nt")
    pip = [PYTHON, "-m", "pip", "install", "--quiet", "--editable", f".[{extra}]"]
    if subprocess.call(pip, cwd=ROOT, stdout=sys.stderr):
        sys.exit("The installation failed; pip's message is above.")
    # Otherwise the first scan would be over before its first picture is ready.
    subprocess.call([PYTHON, "-m", "probelab.analysis.warm_up"])
    stamp.write_text(wanted, encoding="utf-8")
    print(f"To have `probelab` on the path in a terminal, type: {ACTIVATE}", file=sys.stderr)


def works(code: str) -> bool:
    """Return whether the environment can run this code."""
    return subprocess.run([PYTHON, "-c", code], capture_output=True, check=False).returncode == 0


def has_display() -> bool:
    """Return whether a window can be opened and seen."""
    on_linux = sys.platform == "linux"
    if on_linux and not (os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY")):
        return False
    return works("from PySide6.QtWidgets import QApplication; QApplication([])")


def is_path(word: str) -> bool:
    """Return whether a word is a path, and no command or option."""
    return not word.startswith("-") and any(sign in word for sign in "./\\")


def command_for(arguments: list[str]) -> list[str]:
    """Install what the arguments need, and return the module to run with its own arguments."""
    if arguments[:1] == ["test"]:
        install("test")
        os.chdir(ROOT)
        pytest = ["pytest", "--numprocesses=auto", "--maxprocesses=4", "--dist=worksteal"]
        pytest += arguments[1:]
        if works("import PySide6.QtWidgets"):
            return pytest
        print("Qt lacks system libraries here, so the console is not tested.", file=sys.stderr)
        return [*pytest, "-p", "no:pytest-qt", "--ignore=tests/gui"]
    install("formats")
    if arguments[:1] == ["console"]:
        return ["probelab_gui", *arguments[1:]]
    if arguments and is_path(arguments[0]):
        return ["probelab_gui", *arguments]
    if arguments:
        return ["probelab", *arguments]
    if has_display():
        return ["probelab_gui", "--start"]
    print("No window can be opened here, so the scan runs in the terminal.", file=sys.stderr)
    return ["probelab", "scan"]


def main() -> int:
    """Hand over to the chosen program, which must get Ctrl-C itself to stop the motors."""
    if sys.version_info < (3, 11):  # noqa: UP036 - an older Python needs to be told.
        sys.exit("probelab needs Python 3.11 or later.")
    command = [PYTHON, "-m", *command_for(sys.argv[1:])]
    if os.name != "nt":
        os.execv(PYTHON, command)
    signal.signal(signal.SIGINT, lambda *_: None)
    return subprocess.call(command)


if __name__ == "__main__":
    sys.exit(main())
