"""Errors meant for the user. Each message names the thing, the cause and the way out."""


class ProbelabError(Exception):
    """Base of every error that is shown as a message, without a traceback.

    Examples
    --------
    >>> try:
    ...     probelab.analyze("nowhere")
    ... except probelab.ProbelabError as error:
    ...     print(error)
    There is no run at nowhere: it does not exist.
    """


class SettingsError(ProbelabError):
    """A setting is unknown, out of range or at odds with another."""


class FileFormatError(ProbelabError):
    """A recording, manifest or table cannot be read without guessing."""


class RunError(ProbelabError):
    """A run folder is missing, damaged, in use, or cannot be written."""


class AnalysisError(ProbelabError):
    """The samples cannot be analysed with these settings."""


class InstrumentError(ProbelabError):
    """An instrument refused or failed, and trying again would not help."""


class PassingFaultError(InstrumentError):
    """A time-out, a lost connection, a garbled reply or a missed trigger: worth another try."""


class MotionError(InstrumentError):
    """A stall, a limit or a missed position. Never retried, since the probe may be blocked."""


class UnsafeMoveError(ProbelabError):
    """A move was refused before it began."""


class AbortedError(ProbelabError):
    """The user ended the job."""
