"""A step is done only when it was seen to work."""

import json

import pytest
import segno

from assist.errors import UsageError
from assist.profile.profile import Profile
from assist.profile.running_session import has_answered_call
from assist.profile.settings_file import change_settings
from assist.setup.checklist import Checklist, Step
from assist.setup.phone_step import PhoneStep, describe_push
from assist.web.server import QR_MODULE_PX


def steps_that_are(status, profile):
    return {step.value for step, found in Checklist(profile).statuses().items() if found == status}


def test_the_first_version_opens_whole_and_claims_no_phone_or_call():
    profile = Profile()
    done = ["electrodes", "headset", "patient", "phone", "start"]
    (profile.folder / "setup.json").write_text(json.dumps({"version": 1, "done": done}))
    assert steps_that_are("done", profile) == {"patient", "headset", "electrodes"}
    assert steps_that_are("check_again", profile) == {"phone", "start"}
    assert steps_that_are("to_do", profile) == {"calibration", "practice"}
    change_settings(profile, {"stream": "another"})
    assert steps_that_are("done", profile) == {"patient"}


@pytest.mark.parametrize("text", ["", "[]", '{"version": 1, "done": 3}', '{"version": 2, "steps": [1]}'])
def test_a_damaged_checklist_has_nothing_done_and_is_mended(text):
    profile = Profile()
    (profile.folder / "setup.json").write_text(text)
    assert steps_that_are("to_do", profile) == set(Step)
    Checklist(profile).tick(Step.PATIENT)
    assert steps_that_are("done", profile) == {"patient"}


def test_a_skipped_step_says_so_until_it_is_done():
    profile = Profile()
    checklist = Checklist(profile)
    checklist.skip(Step.PHONE)
    assert steps_that_are("skipped", profile) == {"phone"}
    checklist.tick(Step.PHONE)
    checklist.skip(Step.PHONE)
    assert steps_that_are("done", profile) == {"phone"}


@pytest.mark.parametrize(
    ("change", "undone"),
    [
        ({"name": "Ann"}, set()),
        ({"page_lan": True}, {"phone"}),
        ({"alarm_webhook": "http://127.0.0.1/topic"}, {"phone"}),
        ({"call": "six-blinks"}, {"start"}),
        ({"headset": "muse-2"}, {"headset", "electrodes", "practice", "start"}),
    ],
)
def test_a_change_undoes_the_steps_that_rested_on_it(change, undone):
    profile = Profile()
    for step in set(Step) - {Step.CALIBRATION}:
        Checklist(profile).tick(step)
    change_settings(profile, change)
    assert steps_that_are("check_again", profile) == undone


def test_neither_a_damaged_model_nor_a_switch_counts_as_calibrated():
    profile = Profile()
    profile.model_path.write_bytes(b"damaged")
    assert steps_that_are("check_again", profile) == {"calibration"}
    change_settings(profile, {"headset": "switch"})
    assert steps_that_are("not_needed", profile) == {"electrodes", "calibration"}


def test_unpairing_undoes_the_phone_and_no_ring_can_be_claimed_without_a_test():
    profile = Profile()
    checklist = Checklist(profile)
    step = PhoneStep(profile, None, checklist)
    checklist.tick(Step.PHONE)
    step.unpair({})
    with pytest.raises(UsageError):
        step.it_rang({})
    assert steps_that_are("check_again", profile) == {"phone"}


def test_the_code_for_ntfy_opens_its_app():
    push = describe_push("https://ntfy.sh/bed-1")
    assert push["code"] == segno.make("ntfy://ntfy.sh/bed-1").svg_data_uri(scale=QR_MODULE_PX, light="white")
    assert (push["server"], push["topic"]) == ("https://ntfy.sh", "bed-1")
    assert describe_push("") is None


CALL = {"event": "alarm", "reason": "call", "at": 20}
ANSWER = {"event": "answered", "at": 30}


@pytest.mark.parametrize(
    ("history", "counts"),
    [
        ([CALL, ANSWER], True),
        ([CALL, CALL | {"reason": "signal"}, ANSWER], True),
        ([ANSWER, CALL], False),
        ([CALL | {"at": 5}, ANSWER], False),
        ([CALL | {"cause": "test"}, ANSWER], False),
        ([CALL | {"cause": "earlier"}, ANSWER], False),
        ([CALL | {"reason": "signal"}, ANSWER], False),
    ],
)
def test_only_the_patients_own_answered_call_ends_the_set_up(history, counts):
    assert has_answered_call(history, since_at=10) == counts
