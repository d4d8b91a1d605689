"""`probelab resume`"""

from probelab.cli.options import Home, OtherInstruments, Overrides, RunFolder


def command(
    folder: RunFolder,
    home: Home = False,
    other_instruments: OtherInstruments = False,
    overrides: Overrides = None,
) -> None:
    """Check the set-up, and measure what an unfinished run lacks.

    The run's own settings are used; --set can change addresses, speeds and time-outs, and is
    recorded.
    """
    from probelab.cli.watching import watch
    from probelab.scan import Scan
    from probelab.settings import parse_overrides
    from probelab.storage import Run

    run = Run.open(folder)
    settings = run.description.settings.changed(**parse_overrides(overrides or ()))
    watch(
        lambda listener: Scan.resuming(
            run, settings, home=home, other_instruments=other_instruments, listener=listener
        )
    )
