"""The estimators that can be chosen. Each is the module of its name in `analysis/estimators`."""

from typing import Literal

Estimator = Literal["branches", "paper"]
