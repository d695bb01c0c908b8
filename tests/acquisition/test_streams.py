import connectors
import pytest
import sources
from bedside import patient

from acquisition.lsl.outlets import signal_outlet
from tests.running import blinkspeak, refusal


@pytest.mark.parametrize("name", connectors.CONNECTORS)
def test_each_connector_gives_answers_of_the_right_size_at_the_right_time(name):
    result = sources.connector_result(name)
    assert result["answers"] >= 3 and not result["losses"]
    assert abs(result["timing_error_ms"]) < 60
    assert result["size_uv"] == pytest.approx(connectors.SIZE_UV, rel=0.2)


def test_several_streams_are_listed_and_none_is_guessed():
    outlet = signal_outlet("other", ["Fp1"], 250, "other")
    with patient():
        message = refusal("check")
    assert "bed (EEG" in message and f"{outlet.get_info().name()} (EEG" in message


def test_check_shows_a_streams_electrodes_and_counts_its_blinks():
    with connectors.playing("OpenBCI GUI"):
        result = blinkspeak("check", "--duration", 7, "--json", "--channels", "Fp1=1,Fp2=6")
    (event,) = result.events("recording")
    states = {channel["name"]: channel["state"] for channel in event["channels"]}
    assert (states["Fp1"], states["Fp2"]) == ("good", "railed") and event["blinks"] >= 2
    assert "Put it back" in result.err
