"""Where probelab remembers things between runs, such as homing records."""

import os
from pathlib import Path

import platformdirs


def state_folder() -> Path:
    """Return the user's state folder, made if need be. PROBELAB_STATE_DIR overrides it."""
    folder = Path(os.environ.get("PROBELAB_STATE_DIR") or platformdirs.user_state_dir("probelab"))
    folder.mkdir(parents=True, exist_ok=True)
    return folder
