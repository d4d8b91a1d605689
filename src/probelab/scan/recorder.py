"""One visit: move, settle, check the position, capture, and stream the blocks to disk."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from probelab.common import Configuration, PassingFaultError
from probelab.instruments import Control, Record, Station
from probelab.instruments.capture import HeldCapture, captures_for, count_clipped
from probelab.instruments.motion import Pose
from probelab.processing import clipping_warning
from probelab.scan.events import State
from probelab.scan.reporter import Reporter
from probelab.scan.resuming import require_same_rate
from probelab.scan.schedule import require_feasible
from probelab.storage import DWELL_TOLERANCE, RunWriter, Visit, VisitHeader, VisitWriter


@dataclass
class _OpenFile:
    """A configuration file, and the kind of record that it has room for."""

    writer: VisitWriter
    record: Record

    def takes(self, record: Record) -> bool:
        return replace(record, scales=self.record.scales) == self.record


class Recorder:
    """Carries out visits with a station, and saves them in a run."""

    def __init__(
        self,
        station: Station,
        run: RunWriter,
        control: Control,
        reporter: Reporter,
        changes: dict[str, object],
    ) -> None:
        """`changes` are the settings that differ from the run's own, after a resume."""
        self._changes = changes
        self._station = station
        self._run = run
        self._control = control
        self._reporter = reporter
        self._auto_range = station.settings.acquisition.auto_range
        self._ranged = False
        self._file: _OpenFile | None = None
        self._saved: list[Visit] = []
        self._seen = {tuple(crc) for v in run.run.visits for crc in v.captures["crc32"].tolist()}

    def visit(self, configuration: Configuration, duration_s: float) -> None:
        """Save at least `duration_s` of samples at a configuration."""
        station, capturer = self._station, self._station.capturer
        self._control.hold()
        station.mover.go_to(configuration.position, str(configuration))
        self._reporter.enter(State.SETTLING)
        self._control.wait(station.settings.motion.settle_s)
        self._reporter.enter(State.CAPTURING)
        if self._auto_range and not self._ranged:
            self._control.hold()
            capturer.auto_range()
            self._ranged = True
            self._note_ranges()

        self._saved = []
        lacking_s = duration_s
        try:
            while lacking_s > DWELL_TOLERANCE * duration_s:
                step = partial(self._capture, configuration, lacking_s, duration_s)
                lacking_s -= capturer.retry(f"{configuration}", step)
            self._end_file()
        finally:
            if self._file:
                self._file.writer.close()
                self._file = None
        self._report_clipping()

    def _capture(self, configuration: Configuration, lacking_s: float, duration_s: float) -> float:
        """Take and commit one capture, and return its length in seconds."""
        station = self._station
        self._reporter.enter(State.CAPTURING)
        if station.inserter:
            station.inserter.cool_down()
        self._control.hold()
        pose = station.mover.confirm(configuration.position)
        shot = station.capturer.shoot()
        record = shot.record
        length_s = record.samples / record.sample_rate_hz
        if station.capturer.passive:
            self._require_usable(record)

        self._reporter.enter(State.DOWNLOADING)
        writer = self._writer_for(configuration, pose, record, lacking_s)
        writer.restart_capture()
        clipped, varies = [0, 0], False
        for block in station.capturer.download(record):
            writer.write(block.probe, block.codes)
            clipped[block.probe] += count_clipped(block.codes, record.scales[block.probe])
            varies = varies or bool((block.codes != block.codes[:1]).any())
            received_s = length_s * (1 - sum(writer.missing_samples) / (2 * record.samples))
            self._reporter.advance(min(1, 1 - (lacking_s - received_s) / duration_s))
        # Noise never repeats. Only two dead channels can give the same codes twice.
        checksums = writer.checksums
        if varies and checksums in self._seen:
            raise PassingFaultError("The digitizer sent a stale record: an earlier one again.")
        _commit(writer, shot, clipped)
        self._seen.add(checksums)
        return length_s

    def _require_usable(self, record: Record) -> None:
        """Make the checks that other digitizers get before the scan."""
        require_feasible(self._station.settings, self._station.capturer.setup)
        if visits := self._run.run.visits:
            require_same_rate(visits[0].header.sample_rate_hz, record.sample_rate_hz)

    def _writer_for(
        self, configuration: Configuration, pose: Pose, record: Record, lacking_s: float
    ) -> VisitWriter:
        """Return the open file, or a new one if the digitizer has changed its rate or length."""
        if self._file and (self._file.writer.is_full or not self._file.takes(record)):
            self._end_file()
        if not self._file:
            setup = replace(
                self._station.capturer.setup,
                sample_rate_hz=record.sample_rate_hz,
                samples=record.samples,
            )
            lengths = [record.samples] * captures_for(lacking_s, setup)
            header = self._header(configuration, pose, record)
            self._file = _OpenFile(self._run.begin_visit(header, lengths, record.dtype), record)
        return self._file.writer

    def _end_file(self) -> None:
        if self._file:
            if self._file.writer.committed:
                self._saved.append(self._run.end_visit(self._file.writer))
            self._file.writer.close()
            self._file = None

    def _header(self, configuration: Configuration, pose: Pose, record: Record) -> VisitHeader:
        station, setup = self._station, self._station.capturer.setup
        kinematics = station.mover.workspace.kinematics
        details: dict[str, object] = {
            "motors": {axis.name: motor for axis, motor in zip(kinematics.axes, pose, strict=True)},
        }
        if not station.capturer.passive:  # That one's settings are not known.
            details["channels"] = [channel.model_dump() for channel in setup.channels]
            details["trigger"] = setup.trigger.model_dump()
        if self._changes:
            details["changed_settings"] = self._changes
        identities = station.digitizer_identity, station.stage_identity
        return VisitHeader(
            configuration, kinematics.position(pose), record.sample_rate_hz, *identities, details
        )

    def _report_clipping(self) -> None:
        if warning := clipping_warning(self._saved):
            self._reporter.warn(warning)
            if self._auto_range:
                first, second = np.sum([visit.clipped for visit in self._saved], axis=0)
                self._station.capturer.widen((first, second))
                self._note_ranges()

    def _note_ranges(self) -> None:
        ranges = (
            f"{c.offset_v:g} ± {c.range_v / 2:g} V" for c in self._station.capturer.setup.channels
        )
        self._reporter.note(f"The input ranges are now {' and '.join(ranges)}.")


def _commit(writer: VisitWriter, shot: HeldCapture, clipped: list[int]) -> None:
    writer.commit(
        gain_v=[scale.gain_v for scale in shot.record.scales],
        offset_v=[scale.offset_v for scale in shot.record.scales],
        clipped=clipped,
        time_unix_s=shot.time_unix_s,
        exposure_s=shot.exposure_s,
    )
