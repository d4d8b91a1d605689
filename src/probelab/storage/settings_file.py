"""Saving settings over a file without losing its comments."""

from os import PathLike
from pathlib import Path

from probelab.settings import Settings, read_text, settings_text, template
from probelab.storage import durable
from probelab.storage.run import spare_run_files


def save_settings(
    settings: Settings, path: str | PathLike[str], like: str | PathLike[str] | None = None
) -> None:
    """Write TOML with the comments of `like`, else of the file itself, else of the template.

    Parameters
    ----------
    settings
        What to write.
    path
        The settings file.
    like
        Another settings file.

    Examples
    --------
    >>> probelab.save_settings(probelab.Settings(), "paper.toml")
    >>> probelab.load_settings("paper.toml") == probelab.Settings()
    True
    """
    spare_run_files(path := Path(path))
    model = next((Path(p) for p in (like, path) if p and Path(p).is_file()), None)
    text = settings_text(settings, read_text(model) if model else template(), path.parent)
    with durable.replacing(path) as scratch:
        scratch.write_text(text, encoding="utf-8")
