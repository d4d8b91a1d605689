"""Small helpers that many tests share."""

from probelab.configuration import Position, baselines_of

PAPER_POSITIONS = [
    Position(spacing, angle) for angle in (0, 22.5, 45, 67.5, 90) for spacing in (3, 3.5, 4, 4.5, 5)
]
PAPER_BASELINES = baselines_of(PAPER_POSITIONS)
