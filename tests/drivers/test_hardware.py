"""Conformance of real instruments. docs/plugins.md says how to run these."""

import os
from dataclasses import replace

import pytest

from probelab import load_settings
from probelab.instruments.capture import requested_setup
from probelab.instruments.plugins import find_plugin
from probelab.plugin import Trigger, check_digitizer, check_stage

CONFIG = os.environ.get("PROBELAB_HARDWARE")
MOVE = os.environ.get("PROBELAB_HARDWARE_MOVE")

pytestmark = pytest.mark.skipif(not CONFIG, reason="PROBELAB_HARDWARE names no configuration")


def configured(kind):
    choice = getattr(load_settings(CONFIG), kind)
    plugin = find_plugin(kind, choice)
    return plugin.build(plugin.settings(choice.options))


def test_the_digitizer_conforms():
    request = requested_setup(load_settings(CONFIG).acquisition)
    check_digitizer(configured("digitizer"), replace(request, trigger=Trigger()))


@pytest.mark.skipif(not MOVE, reason="PROBELAB_HARDWARE_MOVE allows no move")
def test_the_stage_conforms():
    axis, _, target = MOVE.partition("=")
    check_stage(configured("stage"), axis, float(target))
