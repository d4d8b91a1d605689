import time

import numpy as np
import pytest

from probelab.plugin import InstrumentError, PassingFaultError, check_digitizer
from probelab.settings import Faults
from probelab_drivers.tektronix import Tektronix
from tests.drivers.rigs import (
    DIGITIZERS,
    LINK_FAULTS,
    assert_true_samples,
    download,
    emulated,
    eventually,
    impatient,
    set_up,
    trigger,
)

every_scope = pytest.mark.parametrize("name", DIGITIZERS)


@every_scope
def test_the_driver_conforms(name):
    with emulated(name) as (scope, bench):
        check_digitizer(scope)
        assert len(bench.shots) >= 4


@every_scope
@pytest.mark.parametrize(
    "address", ["TCPIP::192.0.2.1::INSTR", "TCPIP::192.0.2.1::1::SOCKET", None]
)
def test_volts_match_the_probes_on_crossed_inputs_with_offsets(name, address):
    acquisition = {
        "probe1": {"input": 3, "range_v": 1.6, "offset_v": 0.1},
        "probe2": {"input": 1, "range_v": 4.0, "offset_v": -0.5, "coupling": "ac"},
    }
    with emulated(name, address and {"address": address}, acquisition=acquisition) as (
        scope,
        bench,
    ):
        setup = set_up(scope, bench)
        assert setup.channels == (
            bench.settings.acquisition.probe1,
            bench.settings.acquisition.probe2,
        )
        assert_true_samples(scope, bench)


@pytest.mark.parametrize(
    ("name", "asked", "rate_hz", "samples"),
    [
        ("tektronix", 30_000, 125e6, 30_000),
        ("tektronix", 10**9, 125e6, 62_500_000),
        ("siglent", 30_000, 1e8, 50_000),
        ("siglent", 10**9, 1e8, 20_000_000),
        ("keysight", 10**9, 1e8, 2_000_000),
        ("lecroy", 30_000, 1e8, 50_000),
        ("lecroy", 10**9, 1e8, 50_000_000),
    ],
)
def test_the_rate_and_length_are_read_back(name, asked, rate_hz, samples):
    with emulated(name) as (scope, bench):
        setup = set_up(scope, bench, asked)
        assert (setup.sample_rate_hz, setup.samples) == (rate_hz, samples)


@every_scope
def test_a_range_and_offset_past_the_scopes_own_are_read_back(name):
    with emulated(name, acquisition={"probe1": {"range_v": 1e4, "offset_v": -1e4}}) as (
        scope,
        bench,
    ):
        channel = set_up(scope, bench).channels[0]
        assert 40 <= channel.range_v <= 800
        assert -80 <= channel.offset_v <= -10


def test_a_siglent_reports_that_it_has_no_50_ohm_input_and_never_narrows_the_range():
    with emulated("siglent", acquisition={"probe1": {"termination_ohm": 50}}) as (scope, bench):
        channel = set_up(scope, bench).channels[0]
        assert (channel.termination_ohm, channel.range_v) == (1_000_000, 4.0)


def test_a_siglent_record_is_joined_from_chunks_that_are_shorter_than_asked():
    with emulated("siglent") as (scope, bench):
        set_up(scope, bench, 5_000_000)
        assert assert_true_samples(scope, bench).samples == 5_000_000


def test_a_keysight_has_twice_the_memory_on_inputs_1_and_3():
    with emulated("keysight", acquisition={"probe2": {"input": 3}}) as (scope, bench):
        assert set_up(scope, bench, 10**9).samples == 4_000_000


def test_a_keysight_without_digitizer_mode_reports_its_thinned_rate():
    with emulated("keysight", {"digitizer_mode": False}) as (scope, bench):
        setup = set_up(scope, bench, 30_000, rate_hz=120e6)
        assert trigger(scope)
        record, codes = download(scope)
        assert record.sample_rate_hz == setup.sample_rate_hz == pytest.approx(2.5e9 / 21)
        assert codes.shape == (2, setup.samples)


@every_scope
def test_clipped_samples_lie_at_or_past_the_stated_codes(name):
    with emulated(name, acquisition={"probe1": {"range_v": 0.16}}) as (scope, bench):
        set_up(scope, bench)
        assert trigger(scope)
        record, codes = download(scope)
        truth = np.concatenate(list(bench.volts(bench.shots[-1])), axis=1)[0]
        scale = record.scales[0]
        assert (codes[0][truth > 0.081] >= scale.highest).all()
        assert (codes[0][truth < -0.081] <= scale.lowest).all()
        inside = codes[0][np.abs(truth) < 0.078]
        assert scale.lowest < inside.min() < inside.max() < scale.highest


@every_scope
@pytest.mark.parametrize(("level_v", "fires"), [(0.05, True), (0.9, False)])
def test_a_level_trigger_fires_only_on_a_level_that_the_signal_reaches(name, level_v, fires):
    edge = {"mode": "level", "input": 2, "level_v": level_v, "slope": "falling"}
    with emulated(name, acquisition={"trigger": edge}) as (scope, bench):
        assert set_up(scope, bench).trigger.level_v == level_v
        assert trigger(scope, polls=5000 if fires else 20) == fires


@pytest.mark.parametrize("name", ["tektronix", "keysight", "lecroy"])
def test_an_external_trigger_gives_a_record(name):
    edge = {"mode": "external", "level_v": 1.4}
    with emulated(name, acquisition={"trigger": edge}) as (scope, bench):
        assert set_up(scope, bench).trigger.level_v == 1.4
        assert_true_samples(scope, bench)


def test_a_siglent_without_an_external_input_says_so():
    with (
        emulated("siglent", acquisition={"trigger": {"mode": "external"}}) as (scope, bench),
        pytest.raises(InstrumentError, match="spare channel"),
    ):
        set_up(scope, bench)


@every_scope
def test_an_input_that_the_scope_lacks_is_a_lasting_error(name):
    with emulated(name, acquisition={"probe2": {"input": 7}}) as (scope, bench):
        with pytest.raises(InstrumentError, match="refused") as caught:
            set_up(scope, bench)
        assert not isinstance(caught.value, PassingFaultError)


def test_another_make_at_the_address_is_named():
    with emulated("siglent") as (siglent, _):
        scope = Tektronix(Tektronix.settings_model(address=siglent._settings.address))
        with pytest.raises(InstrumentError, match="calls itself 'Siglent"):
            scope.connect()
        scope.close()


@every_scope
def test_after_a_missed_trigger_the_old_record_is_not_offered(name):
    with emulated(name) as (scope, bench):
        set_up(scope, bench)
        assert_true_samples(scope, bench)
        bench.digitizer_faults.chances = Faults(missed_trigger=1)
        assert not trigger(scope, polls=20)
        with pytest.raises(PassingFaultError, match="no new record"):
            download(scope)


@pytest.mark.parametrize(
    ("name", "stop"), [("tektronix", "ACQ:STATE 0"), ("keysight", ":STOP"), ("lecroy", "TRMD STOP")]
)
def test_a_scope_stopped_by_hand_while_armed_has_no_record(name, stop):
    edge = {"mode": "level", "level_v": 0.05}
    with emulated(name, acquisition={"trigger": edge}) as (scope, bench):
        set_up(scope, bench)
        assert_true_samples(scope, bench)
        bench.digitizer_faults.chances = Faults(missed_trigger=1)
        scope.arm(time.sleep)
        scope._link.write(stop)
        assert not any(scope.has_record() or time.sleep(0.002) for _ in range(10))


def test_repeated_samples_are_refused_even_if_the_status_lies(monkeypatch):
    with emulated("tektronix") as (scope, bench):
        set_up(scope, bench)
        assert_true_samples(scope, bench)
        download(scope)
        bench.digitizer_faults.chances = Faults(missed_trigger=1)
        monkeypatch.setattr(scope, "_is_complete", lambda: True)
        assert trigger(scope)
        with pytest.raises(PassingFaultError, match="previous record"):
            download(scope)


def test_a_dead_input_may_repeat_itself():
    with emulated("tektronix", simulation={"thruster": {"gain_ratio": 0}}) as (scope, bench):
        set_up(scope, bench)
        for _ in range(2):
            assert_true_samples(scope, bench)


def test_a_record_shortened_on_the_front_panel_is_refused():
    with emulated("tektronix") as (scope, bench):
        set_up(scope, bench)
        scope._link.write("HOR:MODE:RECO 5000")
        assert trigger(scope)
        with pytest.raises(PassingFaultError, match="holds 5,000 samples"):
            download(scope)


@every_scope
@pytest.mark.parametrize("fault", LINK_FAULTS)
def test_a_spoiled_download_raises_and_the_next_one_is_true(name, fault):
    with emulated(name) as (scope, bench):
        set_up(scope, bench)
        assert trigger(scope)
        scope.describe_record()
        bench.digitizer_faults.chances = Faults(**{fault: 1})
        with impatient(scope._link), pytest.raises(PassingFaultError):
            list(scope.read_blocks())
        assert eventually(lambda: bench.digitizer_faults.injected == {fault: 1})
        bench.digitizer_faults.chances = Faults()
        set_up(scope, bench)
        assert_true_samples(scope, bench)


def test_the_rest_of_an_abandoned_download_does_not_spoil_the_next_connection():
    with emulated("tektronix") as (scope, bench):
        set_up(scope, bench, 6_000_000)
        assert trigger(scope)
        next(scope.read_blocks())
        set_up(scope, bench)
        assert_true_samples(scope, bench)


def test_two_vicp_emulators_run_at_once():
    with emulated("lecroy") as first, emulated("lecroy", simulation={"seed": 1}) as second:
        for scope, bench in (first, second):
            set_up(scope, bench)
        for scope, bench in (first, second):
            assert_true_samples(scope, bench)
