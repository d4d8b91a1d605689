"""A first meeting with real instruments: one capture and a few small moves, all transcribed."""

import platform
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from probelab.common import Array, Position, UnsafeMoveError, __version__, scaled
from probelab.instruments import Station
from probelab.instruments.motion import Pose
from probelab.instruments.visa import transcribing
from probelab.settings import Settings
from probelab.storage import durable, export_path, now

_MOST_SAMPLES = 2_000_000
_STEP_MM, _STEP_DEG = 0.5, 2.0
_STROKE_SHARE = 0.05  # Of the way into the plume.
_FEWEST_LEVELS = 4


@dataclass(frozen=True)
class Finding:
    """One thing that an exercise has shown."""

    topic: str
    text: str
    fault: bool = False

    def __str__(self) -> str:
        return f"{self.topic}: {self.text}"


@contextmanager
def transcript_to(path: Path, settings: Settings) -> Iterator[Callable[[Finding], None]]:
    """Save all commands and replies of the block, however it ends. Yields a way to add findings."""
    export_path(path)
    findings: list[Finding] = []
    with transcribing() as transcript:
        try:
            yield findings.append
        except BaseException as error:
            findings.append(Finding("Ended by", str(error) or repr(error), fault=True))
            raise
        finally:
            tables = settings.model_dump_json(
                include={"digitizer", "stage", "acquisition", "motion"}
            )
            lines = [
                f"probelab {__version__}, Python {platform.python_version()}",
                platform.platform(),
                now(),
                tables,
                *map(str, findings),
                "\nSeconds, instrument, and bytes: > sent, < received, ! a fault\n",
            ]
            with durable.replacing(path) as scratch:
                scratch.write_text("\n".join(lines) + str(transcript), encoding="utf-8")


def exercise_digitizer(station: Station) -> Iterator[Finding]:
    """Arm, download and look at both channels. Nothing moves, so retracted probes stay out."""
    capturer = station.capturer
    dwell = capturer.request
    forced = dwell.trigger.changed(mode="forced")
    capturer.configure(replace(dwell, samples=min(dwell.samples, _MOST_SAMPLES), trigger=forced))
    start = time.monotonic()
    record = capturer.retry("Capturing", lambda: capturer.shoot(insert=False)).record
    captured = time.monotonic()
    preview = capturer.fetch(record)
    download_s = max(time.monotonic() - captured, 1e-6)
    capturer.configure(dwell)

    rate = scaled(record.sample_rate_hz, "S/s")
    yield Finding("Capture", f"{record.samples:,} samples at {rate}, in {captured - start:.2f} s")
    speed = 2 * record.samples * np.dtype(record.dtype).itemsize / 1e6 / download_s
    expected = station.settings.acquisition.expected_download_mb_s
    yield Finding("Download", f"{speed:.3g} MB/s; expected_download_mb_s is {expected:g}")
    for probe, (volts, clipped) in enumerate(zip(preview.volts, preview.clipped, strict=True), 1):
        yield _judge(f"Probe {probe}", volts, clipped)
    first, second = (row - row.mean() for row in preview.volts)
    if first.any() and second.any() and abs(np.corrcoef(first, second)[0, 1]) > 1 - 1e-9:
        yield Finding("Both probes", "give the very same samples, so one input is read twice", True)


def _judge(topic: str, volts: Array, clipped: int) -> Finding:
    text = f"mean {volts.mean():.3g} V, rms {volts.std():.3g} V"
    if clipped:
        advice = "Widen range_v or move offset_v."
        return Finding(topic, f"{text}; {clipped:,} samples CLIPPED. {advice}", fault=True)
    if not np.ptp(volts):
        return Finding(topic, f"{text}; FLAT, without even noise. Check the input.", fault=True)
    if len(np.unique(volts)) < _FEWEST_LEVELS:
        text += "; hardly any signal, as is right only with the thruster off or the probes out"
    return Finding(topic, text)


def planned_moves(settings: Settings) -> str:
    """Return what `exercise_stage` will do, for the question before it."""
    motion = settings.motion
    turn = f" or {_STEP_DEG:g}°" if motion.geometry == "polar" else ""
    stroke = f", and the insertion axis {_STROKE_SHARE:.0%} of its stroke" * bool(motion.insertion)
    return f"Each axis of the plane will move by {_STEP_MM:g} mm{turn} and back{stroke}."


def exercise_stage(station: Station) -> Iterator[Finding]:
    """Move each motor a little and back, under a scan's checks, and time it."""
    mover, motion = station.mover, station.settings.motion
    mover.require_homed()
    mover.retract()
    if station.inserter and (insertion := motion.insertion):
        step_mm = _STROKE_SHARE * (insertion.inserted_mm - insertion.retracted_mm)
        took_s = station.inserter.expose(lambda wait: None, 0, insertion.retracted_mm + step_mm)
        yield Finding(
            "Insertion",
            f"{abs(step_mm):g} mm in and out took {took_s:.2f} s; the whole stroke, settling and "
            f"the capture must fit in {insertion.max_exposure_s:g} s",
        )
    kinematics = mover.workspace.kinematics
    motors = [index for index, axis in enumerate(kinematics.axes) if axis not in mover.hands]
    if not motors:
        return
    # Home need not be a place to stop at: there may be no room to take up backlash.
    if not (pose := mover.known_pose()) or mover.workspace.objection_to_pose(pose):
        station.park()
        yield Finding("Parked", f"at {station.position()}, to have room")
    start = mover.pose()
    for index in motors:
        yield _time_axis(station, start, index)


def _time_axis(station: Station, start: Pose, index: int) -> Finding:
    kinematics, motion = station.mover.workspace.kinematics, station.settings.motion
    axis = kinematics.axes[index]
    step, key = (
        (_STEP_DEG, "expected_deg_s") if axis.name == "rotary" else (_STEP_MM, "expected_mm_s")
    )
    topic = f"{axis.name.capitalize()} axis"

    def time_to(place: Position) -> float:
        began = time.monotonic()
        station.go_to(place)
        return time.monotonic() - began

    for way in step, -step:
        aside = (start[0], start[1] + way) if index else (start[0] + way, start[1])
        with suppress(UnsafeMoveError):
            out_s = time_to(kinematics.position(aside))
            back_s = time_to(kinematics.position(start))
            return Finding(
                topic,
                f"{axis.show(step)} took {out_s:.2f} s, and {back_s:.2f} s back; "
                f"{key} = {getattr(motion, key):g} gives {step / getattr(motion, key):.2f} s",
            )
    return Finding(topic, f"not moved, as a step of {axis.show(step)} is unsafe both ways")
