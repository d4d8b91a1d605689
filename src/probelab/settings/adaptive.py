"""When a scan may end early or go on longer."""

from pydantic import Field

from probelab.settings.section import Section


class Adaptive(Section):
    """Let the convergence verdict decide how long the scan lasts."""

    enabled: bool = Field(False, description="End when converged; otherwise add visits.")
