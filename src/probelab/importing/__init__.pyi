from .defaults import departures as departures
from .guessing import guess_entries as guess_entries
from .importer import Imported as Imported, import_manifest as import_manifest
from .manifest import Entry as Entry, write_manifest as write_manifest
