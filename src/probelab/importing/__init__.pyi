from .arrays import (
    ProbeEntry as ProbeEntry,
    lists_probes as lists_probes,
    read_probe_entries as read_probe_entries,
    write_probes as write_probes,
)
from .guessing import guess_entries as guess_entries, guess_probes as guess_probes
from .importer import Imported as Imported, import_manifest as import_manifest
from .in_memory import run_of_arrays as run_of_arrays
from .manifest import Entry as Entry, read_entries as read_entries, write_manifest as write_manifest
from .rates import common_step as common_step
