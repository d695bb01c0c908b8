"""Private writing stays out of a recording, a forgotten message leaves it, and what is left replays."""

import errno
import queue
from contextlib import closing

import mne
import numpy as np
import pytest
from testbed.bedside import patient
from testbed.sitting import Sitting, boards_of, session

from acquisition.lsl import discovery
from assist.conversation.conversation import Conversation
from assist.conversation.meaning.reply import Reply
from assist.conversation.orders import Conceal, Fed, Submitted
from assist.engine.engine import Engine
from assist.engine.inputs import Checkpoint, Cue, Gap, Round
from assist.errors import SessionError
from assist.events import Alarm, CueShown, Draft, Event, Message, Selection, Undone, Warned
from assist.profile.profile import Profile
from assist.profile.records import recordings, redaction
from assist.session.loop import Parts, SessionLoop
from assist.session.sample_feed import SampleFeed
from assist.session.screens import ScreenKeeper
from assist.session.session_store import SessionStore
from assist.session.streams import Streams
from assist.session.veil import Concealed, Veil
from assist.settings import Settings
from assist.sound.speaking.voice import Voice
from models.model import Model
from stimulus.boards.board import Item
from stimulus.layout import Layout
from tests.golden.make import CALLING_BLINKS
from tests.runner import blinkspeak
from tests.simulated_data import eeg, simulated


class VeiledSitting(Sitting):
    """A sitting that is veiled and stored as a live session is."""

    def __init__(self, profile, folder):
        person = simulated()
        conversation = session(person, Model(), Settings(rest_after_s=25), boards_of(6))
        super().__init__(person, conversation.conversation)
        self.veil = Veil(self.conversation)
        self.store = SessionStore(profile, Settings(), folder, None, pytest.fail)
        self.store.begin_recording(self.engine)

    def advance(self):
        if self.sample_now() > self.engine.n_samples:
            self.conversation.feed(self.patient.read(self.sample_now()).astype(np.float32))

    def _carry_out(self):
        while outputs := list(self.veil.take()):
            for output in outputs:
                if isinstance(output, Fed | Submitted | Event):
                    self.store.record(output)
                self.do(output.output if isinstance(output, Concealed) else output)

    def choose_some(self, count):
        for _ in range(count):
            assert self.choose().item

    def conceal(self, is_on):
        self.conversation.order(Conceal(is_on))
        self._carry_out()

    def finish(self):
        self.conversation.submit(Gap())
        self._carry_out()
        self.store.close()


def text_in(folder):
    return "".join(path.read_text() for path in folder.rglob("*") if path.suffix in (".json", ".jsonl"))


@pytest.mark.slow
def test_concealed_rounds_are_learnt_from_and_not_recorded_and_the_rest_replays_exactly(tmp_path):
    folder = tmp_path / "r"
    sitting = VeiledSitting(Profile(tmp_path), folder)
    sitting.conceal(True)
    sitting.choose_some(3)
    sitting.run(120, lambda: sitting.engine.resting)
    assert sitting.wake()
    sitting.choose_some(1)
    sitting.run(120, lambda: sitting.engine.resting)

    # The patient is in the middle of a call when the writing ends.
    sitting.patient.gesture(sitting.now_s + 1, CALLING_BLINKS)
    sitting.run(20, lambda: sitting.engine.state.calling)
    sitting.conceal(False)
    assert sitting.veil.is_down
    sitting.run(10, lambda: any(isinstance(event, Alarm) for event in sitting.events))
    sitting.choose_some(3)
    sitting.finish()

    inputs = list(recordings.read_inputs(folder))
    ((ended, checkpoint),) = ((sample, item) for sample, item in inputs if isinstance(item, Checkpoint))
    assert checkpoint.person.latencies_s
    ended_s = ended / sitting.engine.rate_hz
    assert not any(isinstance(item, Round | Cue) for sample, item in inputs if sample < ended)
    annotations = mne.io.read_raw_brainvision(folder / "eeg.vhdr", verbose="error").annotations
    assert not any(0 < onset_s < ended_s for onset_s in annotations.onset)
    journal = [event.to_dict() for event in recordings.read_decoded(folder) if event.time_s >= ended_s]
    replay = blinkspeak("replay", folder, "--json")
    replayed = replay.events("cue", "blink", "selection", "state", "signal", "alarm")
    assert [event for event in replayed if event["time_s"] >= ended_s] == journal
    assert len(replay.items) == 3 and len(replay.events("alarm")) == 1


def test_an_answer_that_is_taken_back_in_private_mode_is_told():
    conversation = session(simulated(), Model(), Settings(), boards_of(6)).conversation
    veil = Veil(conversation)
    conversation.order(Conceal(True))
    conversation.carry_out(Reply(Item("undo", "Undo"), "Sorry", undone="yes"))
    conversation.carry_out(Reply(Item("undo", "Undo"), undone="q", is_private=True))
    assert [output.item for output in veil.take() if isinstance(output, Undone)] == ["yes"]


def test_a_warning_carries_no_private_words():
    conversation = session(simulated(), Model(), Settings(), boards_of(4)).conversation
    veil = Veil(conversation)
    conversation.order(Conceal(True))
    conversation.warn("The voice cannot say 'Walrus'.", cause="voice_failed")
    outputs = list(veil.take())
    assert Warned in map(type, outputs) and "Walrus" not in repr(outputs)


class Script:
    """Records choices as a session would, a second apart, without a patient."""

    def __init__(self, profile, name):
        self.warnings = []
        self.folder = profile.recordings / name
        self.store = SessionStore(profile, Settings(), self.folder, None, self.warnings.append)
        self.store.begin_recording(Engine(["Fp1", "Fp2"], 250, Model()))
        self.time_s = 0.0
        self.draft = ""

    def close(self):
        self.store.close()

    def choose(self, item, *others):
        sample = round(self.time_s * 250)
        self.store.record(Submitted(sample, Round(Layout.filled((item, *others), 2), "sets", "adaptive")))
        self.store.record(Submitted(sample + 50, Cue(sample + 50, 1, (0,))))
        self.store.record(CueShown(self.time_s + 0.2, 1, [item, *others]))
        self.store.record(Fed(eeg(1)[:2]))
        self.time_s += 1
        self.store.record(Selection(self.time_s, item, 1.0))

    def show(self, draft):
        self.draft = draft
        self.store.record(Draft(self.time_s, draft.capitalize()))

    def spell(self, letters):
        for letter in letters:
            self.choose(letter)
            self.show(self.draft + letter)

    def say(self, item, text=""):
        self.choose(item)
        self.store.record(Message(self.time_s, item, text or self.draft.capitalize()))
        if not text:
            self.show("")


def selections_in(folder):
    """As the journal, the inputs and the marker file each have them."""
    journal = [event.item for event in recordings.read_journal(folder) if isinstance(event, Selection)]
    inputs = [item for _, item in recordings.read_inputs(folder)]
    assert [item.layout.items[0] for item in inputs if isinstance(item, Round)] == journal
    assert sum(isinstance(item, Cue) for item in inputs) == len(journal)
    return journal


def marker_numbers(folder):
    lines = (folder / recordings.MARKERS).read_text().splitlines()
    return [int(line[2:].partition("=")[0]) for line in lines if line.startswith("Mk")]


def test_a_message_is_forgotten_back_to_its_first_letter_across_restarts_and_other_drafts(tmp_path):
    profile = Profile(tmp_path)
    with closing(Script(profile, "1")) as first:
        first.spell("wa")
        first.say("speak")
        first.spell("wal")
        first.choose("new-draft")
        first.show("")
        first.spell("no")
        first.say("speak")
        first.say("tv", "The television, please.")
    with closing(Script(profile, "2")) as second:
        second.choose("drafts")
        second.show("wal")
        second.spell("r")
    with closing(Script(profile, "3")) as third:
        third.show("walr")
        third.spell("u")
        third.say("wait", "Wait, I am writing.")
        third.spell("s")
        third.say("speak")
        third.say("again", "Walrus")
    with closing(Script(profile, "4")) as last:
        last.choose("word:walrus")
        last.choose("b", "word:tea")
        last.store.forget("Walrus")
        last.choose("c")

    assert "wal" not in text_in(tmp_path).lower()
    assert selections_in(first.folder) == [*"wa", "speak", *"no", "speak", "tv"]
    assert selections_in(second.folder) == selections_in(third.folder) == []
    assert selections_in(last.folder) == ["b", "c"]
    assert "Wait, I am writing." in text_in(third.folder)
    assert [marker_numbers(each.folder) for each in (first, third)] == [list(range(1, 9)), [1]]
    replay = blinkspeak("replay", first.folder, "--json")
    assert replay.items == selections_in(first.folder) and "no longer replays exactly" in replay.err


def test_a_draft_that_came_back_after_a_question_is_forgotten_too(tmp_path):
    script = Script(Profile(tmp_path), "r")
    script.spell("xqz")
    script.show("")
    script.say("yes", "Yes.")
    script.show("xqz")
    script.say("speak")
    script.store.forget("Xqz")
    script.close()
    assert "Xq" not in text_in(script.folder) and "Yes." in text_in(script.folder)


def test_only_the_last_message_goes_from_the_recording_that_is_being_made(tmp_path):
    with closing(Script(Profile(tmp_path), "1")) as untouched:
        untouched.say("tv", "TV")
    with closing(Script(Profile(tmp_path), "2")) as script:
        for item in ("tv", "lamp", "tv"):
            script.say(item, item.upper())
        script.store.forget("TV")
        script.say("door", "DOOR")
    assert selections_in(script.folder) == ["tv", "lamp", "door"]
    assert marker_numbers(script.folder) == [1, 2, 3, 4]
    assert text_in(script.folder).count('"TV"') == 1
    assert recordings.has_forgotten(script.folder) and not recordings.has_forgotten(untouched.folder)
    assert {path.stat().st_mode & 0o777 for path in script.folder.iterdir()} == {0o600}


@pytest.mark.parametrize("n_written", range(4))
def test_forgetting_that_is_broken_off_at_any_file_is_finished_at_the_next_start(
    tmp_path, monkeypatch, n_written
):
    write = redaction.write_unless_erased
    written = []

    def write_some(path, *args):
        if len(written) == n_written:
            raise OSError(errno.EIO, "Input/output error")
        written.append(write(path, *args))

    profile = Profile(tmp_path)
    monkeypatch.setattr(redaction, "write_unless_erased", write_some)
    with closing(Script(profile, "1")) as script:
        script.say("tv", "TV")
        script.spell("zq")
        script.say("speak")
        script.store.forget("Zq")
    monkeypatch.undo()
    assert [warning.cause for warning in script.warnings] == ["not_forgotten"]
    assert recordings.has_forgotten(script.folder) == bool(n_written)
    assert list(recordings.read_inputs(script.folder))

    Script(profile, "2").close()
    assert selections_in(script.folder) == ["tv"] and "zq" not in text_in(tmp_path).lower()


@pytest.mark.live
def test_a_crash_during_private_writing_quotes_none_of_it(tmp_path):
    class Crashing(Conversation):
        def script(self):
            self.order(Conceal(True))
            yield 0.0
            raise KeyError("word:walrus")

    inbox = queue.SimpleQueue()
    with (
        patient(),
        closing(Streams(discovery.find("bed"), "", inbox.put)) as streams,
        closing(SessionStore(Profile(tmp_path), Settings(), None, None, inbox.put)) as store,
    ):
        description = streams.signal.description
        feed = SampleFeed(description, Settings(), Model(), lambda engine: Crashing(engine, Settings()))
        parts = Parts(inbox, streams, feed, ScreenKeeper("none", False, inbox.put), Voice(), store)
        streams.start(feed.conversation.engine.names)
        with pytest.raises(SessionError, match="KeyError at") as crash:
            SessionLoop(parts, [].append).run()
    assert "walrus" not in str(crash.value)
