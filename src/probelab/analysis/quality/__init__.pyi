from .bands import PAPER_BAND_EDGES_HZ as PAPER_BAND_EDGES_HZ, band_edges_hz as band_edges_hz
from .chain_report import chain_notes as chain_notes
from .comparison import agreement as agreement
from .notes import (
    layout_notes as layout_notes,
    result_notes as result_notes,
    suspects_notes as suspects_notes,
)
from .rivals import (
    BinRivals as BinRivals,
    rivals_in_bin as rivals_in_bin,
    separating_power as separating_power,
)
from .status import (
    Rows as Rows,
    judged_branches as judged_branches,
    judged_peaks as judged_peaks,
    points_of as points_of,
    rivalries_of as rivalries_of,
)
from .suspects import suspects_of as suspects_of
from .unfolding import unfolded_spectrum as unfolded_spectrum
from .verdict import verdict_on as verdict_on
