"""A strict parser of SCPI-style commands, and a table of settings."""

import math
import re
from abc import abstractmethod
from collections.abc import Callable, Iterable, Sequence
from typing import Any, Literal

from probelab_simulators.emulators.device import Device

Cause = Literal["header", "parameter", "range", "conflict"]
Answer = str | Iterable[bytes] | None
Parser = Callable[[str], Any]

CHANNELS = range(1, 5)


class RefusedError(Exception):
    """The instrument rejects a command, and gives no reply to it."""

    def __init__(self, cause: Cause) -> None:
        self.cause = cause


def short_form(keyword: str) -> str:
    """Return the capitals of a keyword: SCAL for SCALe."""
    return re.sub("[a-z]", "", keyword)


def _pattern(keywords: str) -> re.Pattern[str]:
    """Match each keyword in its short or long form. `#` stands for a channel number."""
    forms = re.sub("[A-Za-z_]+", lambda m: f"(?:{m[0]}|{short_form(m[0])})", re.escape(keywords))
    return re.compile(forms.replace(r"\#", "([1-4])"), re.IGNORECASE)


def choice(*keywords: str) -> Parser:
    """Return a parser that gives one of these keywords, spelled as here."""

    def parse(text: str) -> str:
        for keyword in keywords:
            if _pattern(keyword).fullmatch(text):
                return keyword
        raise RefusedError("parameter")

    return parse


def switch(text: str) -> int:
    """Parse ON, OFF, 1 or 0."""
    return int(choice("ON", "OFF", "1", "0")(text) in ("ON", "1"))


def number(text: str) -> float:
    """Parse a decimal number, with or without an exponent."""
    if not re.fullmatch(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d{1,2})?", text):
        raise RefusedError("parameter")
    return float(text)


def clamped(lowest: float, highest: float) -> Parser:
    """Return a parser that silently takes the nearest number in a range."""
    return lambda text: float(min(max(number(text), lowest), highest))


def nearest(offered: Sequence[float]) -> Parser:
    """Return a parser that silently takes the offered value nearest by ratio."""

    def parse(text: str) -> float:
        asked = max(number(text), min(offered))
        return min(offered, key=lambda value: abs(math.log(value / asked)))

    return parse


def decades(lowest: float, highest: float, steps: Sequence[float] = (1, 2, 5)) -> list[float]:
    """Return the steps of every decade that lie in a range, rising."""
    values = (float(f"{step}e{power}") for power in range(-12, 12) for step in steps)
    return [value for value in values if lowest <= value <= highest]


class ScpiDevice(Device):
    """Commands by header. `self[header]` or `self[header, channel]` is a setting's value."""

    def __init__(self) -> None:
        super().__init__()
        self._handlers: list[tuple[re.Pattern[str], Callable[..., Answer], bool]] = []
        self._values: dict[str | tuple[str, int], Any] = {}

    def __getitem__(self, key: str | tuple[str, int]) -> Any:
        return self._values[key]

    def __setitem__(self, key: str | tuple[str, int], value: Any) -> None:
        self._values[key] = value

    @abstractmethod
    def refuse(self, cause: Cause, command: str) -> None:
        """Note an error in the family's way."""

    @abstractmethod
    def show(self, header: str, value: Any) -> str:
        """Return a setting's value as the family prints it."""

    def decorate(self, header: str, answer: str) -> str:
        """Return the text reply to a query, with the echoed header if the family sends one."""
        return answer

    def store(self, header: str, channel: int | None, value: Any) -> None:
        """Change a setting. A family overrides this to drop or adjust some changes."""
        self[header if channel is None else (header, channel)] = value

    def on(self, header: str, handler: Callable[..., Answer], argument: bool = False) -> None:
        """Call a handler with the header's channel, if any, and the argument, if one is due."""
        self._handlers.insert(0, (_pattern(header), handler, argument))

    def setting(self, header: str, default: Any, parse: Parser) -> None:
        """Declare a value that can be written and queried."""

        def write(*parts: Any) -> None:
            self.store(header, parts[0] if "#" in header else None, parse(parts[-1]))

        def read(channel: int | None = None) -> str:
            return self.show(header, self[header if channel is None else (header, channel)])

        for channel in CHANNELS:
            self[(header, channel) if "#" in header else header] = default
        self.on(header, write, argument=True)
        self.on(header + "?", read)

    def split(self, received: str) -> tuple[list[str], str]:
        """Split at line feeds."""
        *messages, rest = received.split("\n")
        return [message for message in messages if message.strip()], rest

    def execute(self, message: str) -> None:
        """Run the commands of a message, and reply to its queries."""
        answers = []
        for command in message.strip().split(";"):
            try:
                answer = self._run(command)
            except RefusedError as error:
                self.refuse(error.cause, command)
                return
            if isinstance(answer, str):
                answers.append(self.decorate(command.split()[0].rstrip("?"), answer))
            elif answer is not None:
                self.reply(answer)
        if answers:
            self.reply(";".join(answers) + "\n")

    def _run(self, command: str) -> Answer:
        header, _, argument = command.strip().removeprefix(":").partition(" ")
        for pattern, handler, takes_argument in self._handlers:
            if match := pattern.fullmatch(header):
                if takes_argument != bool(argument):
                    raise RefusedError("parameter")
                return handler(*map(int, match.groups()), *[argument.strip()] * takes_argument)
        raise RefusedError("header")
