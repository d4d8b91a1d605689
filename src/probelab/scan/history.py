"""The verdicts of a scan's live analysis, kept in the run so that a resume can go on from them."""

from contextlib import suppress
from pathlib import Path

from pydantic import ConfigDict, TypeAdapter

from probelab.analysis import Verdict

_FILE = "verdicts.jsonl"
_LINE = TypeAdapter(tuple[int, Verdict], config=ConfigDict(ser_json_inf_nan="constants"))


class History:
    """Each verdict by the number of visits that it rests on. A lost one can be computed again."""

    def __init__(self, folder: Path) -> None:
        self._path = folder / _FILE
        self._after: dict[int, Verdict] = {}
        with suppress(OSError):
            for line in self._path.read_bytes().splitlines():
                with suppress(ValueError):  # A crash can cut a line short.
                    self._take(*_LINE.validate_json(line))

    @property
    def verdicts(self) -> tuple[Verdict, ...]:
        """Oldest first."""
        return tuple(self._after.values())

    def add(self, visits: int, verdict: Verdict) -> None:
        """Keep a verdict, in place of any on as many visits or more."""
        self._take(visits, verdict)
        with suppress(OSError), self._path.open("ab") as file:
            file.write(b"\n" + _LINE.dump_json((visits, verdict)))

    def _take(self, visits: int, verdict: Verdict) -> None:
        self._after = {n: v for n, v in self._after.items() if n < visits} | {visits: verdict}
