"""Questions to the operator of a stage that is set by hand."""

import math
import re
import sys
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass

from probelab.common import AbortedError, interruptible


@dataclass(frozen=True)
class Dial:
    """The scale of one axis."""

    axis: str
    unit: str
    target: float | None
    """What it should read, or None if the question is only what it does read."""


@dataclass(frozen=True)
class Question:
    """What to set. The answer is text: a reading for each dial, or nothing if all are on target."""

    text: str
    dials: tuple[Dial, ...]
    complaint: str = ""
    """What was wrong with the last answer."""

    def readings(self, answer: str) -> list[float]:
        """Return one number for each dial, or raise a ValueError that tells the operator why."""
        targets = [dial.target for dial in self.dials if dial.target is not None]
        if not answer.strip() and targets:
            return targets
        plain = re.sub(r"mm|deg|°", " ", answer.replace("−", "-"))
        # Beside a decimal point, or before a space, a comma can only part two numbers.
        words = re.sub(r"[;,]" if "." in plain else r";|,\s", " ", plain).split()
        with suppress(ValueError):
            numbers = [float(word.replace(",", ".")) for word in words if "_" not in word]
            if len(numbers) == len(words) == len(self.dials) and all(map(math.isfinite, numbers)):
                return numbers
        order = ", then a space and ".join(f"the {dial.axis} reading" for dial in self.dials)
        raise ValueError(f"{answer.strip()!r:.40} is not understood. Type {order}.")


Ask = Callable[[Question], str]


def ask_in_terminal(question: Question) -> str:
    """Put a question on standard error, and read its answer from standard input."""
    wanted = " and ".join(f"{dial.axis} ({dial.unit})" for dial in question.dials)
    shortcut = "" if question.dials[0].target is None else ", or just Enter if exactly so"
    lines = filter(None, [question.complaint, question.text, f"Type {wanted} as read{shortcut}: "])
    try:
        with interruptible():
            drop_type_ahead()
            with suppress(OSError):
                print("\n".join(lines), end="", file=sys.stderr, flush=True)
            return input()
    except (EOFError, OSError):
        raise AbortedError("The input has ended, so nobody can set the stage.") from None
    except KeyboardInterrupt:
        raise AbortedError("Aborted by the operator.") from None


def drop_type_ahead() -> None:
    """Forget keys that were typed before a question, so that a stray Enter answers nothing."""
    if not (sys.stdin and sys.stdin.isatty()):
        return
    if sys.platform == "win32":
        import msvcrt

        while msvcrt.kbhit():
            msvcrt.getwch()
    else:
        import termios

        with suppress(termios.error):
            termios.tcflush(sys.stdin, termios.TCIFLUSH)
