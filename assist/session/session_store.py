"""Stores a session's recording, drafts and learning, on threads, so that a slow disk holds up no cue.

One queue holds all the recording's writes, in the order in which the session made them. What is on the
disk is therefore always the session's beginning, with no hole in it, and replays as far as it goes.
"""

import itertools
import math
import queue
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from copy import deepcopy
from dataclasses import replace
from functools import partial
from pathlib import Path

from assist.console import say
from assist.conversation.orders import Fed, Keep, Submitted
from assist.engine.engine import Engine
from assist.errors import UsageError, explain
from assist.events import Event, Warned
from assist.profile.atomic_write import remove_drafts
from assist.profile.drafts import DraftFile
from assist.profile.habits import HabitsWriter
from assist.profile.models import keep_learning
from assist.profile.privacy import PrivacyFile
from assist.profile.profile import Profile
from assist.profile.records.recordings import RecordingWriter, all_parts, is_used, stop_warning
from assist.profile.records.redaction import finish_forgetting, plan_forgetting
from assist.settings import Settings
from models.model import Model

MAX_WAITING = 5000  # Samples come in at most 25 chunks a second, so this rides out a stall of minutes.
LAST_WRITES_S = 5.0  # The guardian gives a session a few seconds more than this to end.
_NOT_SAVED = Warned("Unfinished writing, or a wish for privacy, cannot be kept for now.", cause="not_saved")
_NOT_LEARNING = Warned("What is learnt cannot be kept for now.", cause="not_learning")


class SessionStore:
    """All that the session's loop writes to the disk. Only `close` waits for the disk."""

    def __init__(
        self,
        profile: Profile,
        settings: Settings,
        folder: Path | None,
        learnt_path: Path | None,
        report: Callable[[Warned], None],
        drafts: DraftFile | None = None,
        privacy: PrivacyFile | None = None,
    ) -> None:
        """With no `folder` nothing is recorded, with no `learnt_path` nothing is learnt, and so on."""
        self._profile = profile
        self._settings = settings
        self._folder = folder
        self._learnt_path = learnt_path
        self._report = report
        self._writer = RecordingWriter(lambda message: report(Warned(message, cause="not_recording")))
        self._is_recording = False
        self._writes: queue.SimpleQueue[Callable[[], None] | None] = queue.SimpleQueue()
        # An executor's thread would keep the program from ending while the disk hangs.
        self._recording_thread = threading.Thread(target=self._run_writes, daemon=True)
        self._recording_thread.start()
        self._writes.put(partial(self._forget, ""))
        self._habits = HabitsWriter(profile.habits_path, keeps_words=settings.record)
        self._drafts = drafts
        self._privacy = privacy
        self._warned: set[Warned] = set()
        self._saver = ThreadPoolExecutor(1)
        self._saver.submit(remove_drafts, profile.folder)

    def begin_recording(self, engine: Engine) -> None:
        """Begin this engine's recording or, in a folder that has one, its next part."""
        if self._folder:
            self._is_recording = True
            self._enqueue(partial(self._start_writer, self._folder, engine))

    def _start_writer(self, folder: Path, engine: Engine) -> None:
        """This runs on the recording's thread, so it reads only what never changes in an engine."""
        self._writer.close()
        later_parts = (folder / f"part-{number}" for number in itertools.count(2))
        unused = next(part for part in itertools.chain([folder], later_parts) if not is_used(part))
        limit_bytes = self._settings.record_limit_gb * 1e9 or math.inf
        room_bytes = limit_bytes - self._profile.recorded_bytes()
        say(f"Recording to {unused}")
        self._writer.start(
            unused, engine.names, engine.rate_hz, engine.starting_model, self._settings, room_bytes
        )

    def record(self, entry: Fed | Submitted | Event) -> None:
        """Add samples, an input of the engine or an event to the recording."""
        self._enqueue(partial(self._writer.write, entry))

    def forget(self, text: str) -> None:
        """Take the last message with this text out of the recordings, even if none is being made now."""
        self._writes.put(partial(self._forget, text))

    def _forget(self, text: str) -> None:
        """With no `text`, this only finishes what an earlier session had to leave undone."""
        profile = self._profile
        with self._writer.released():
            try:
                if text:
                    plan_forgetting(profile.folder, all_parts(profile.recordings, self._folder), text)
                finish_forgetting(profile.folder)
            except Exception as error:  # It is tried at each start, so no odd file may end the session.
                why, _ = explain(error)
                message = f"A message that the patient wants forgotten is still in a recording. {why}"
                self._report(Warned(message, cause="not_forgotten"))

    def _enqueue(self, write: Callable[[], None]) -> None:
        if not self._is_recording:
            return
        if self._writes.qsize() < MAX_WAITING:
            self._writes.put(write)
        else:
            # To leave this one out and go on later would shift every cue against its samples.
            self._is_recording = False
            self._report(
                Warned(stop_warning("the disk cannot keep up. Record to a faster one"), cause="not_recording")
            )

    def _run_writes(self) -> None:
        for write in iter(self._writes.get, None):
            write()
        self._writer.close()

    def keep(self, keep: Keep, model: Model) -> None:
        """Store how things stand after a choice. What the patient would miss most is written first."""
        if self._privacy:
            self._saver.submit(self._save, partial(self._privacy.save, keep.privacy), _NOT_SAVED)
        if self._drafts:
            self._saver.submit(self._save, partial(self._drafts.save, keep.drafts), _NOT_SAVED)
        if self._learnt_path:
            self._saver.submit(
                self._save, partial(keep_learning, self._learnt_path, model.to_bytes()), _NOT_LEARNING
            )
            self._saver.submit(self._save, partial(self._habits.save, deepcopy(keep.habits)), _NOT_LEARNING)

    def _save(self, write: Callable[[], None], warning: Warned) -> None:
        """A save that fails is made up for by the next, since each holds everything."""
        try:
            write()
        except (OSError, UsageError) as error:
            if warning not in self._warned:
                self._warned.add(warning)
                why, _ = explain(error)
                self._report(replace(warning, message=f"{warning.message} {why}"))

    def close(self) -> None:
        """Finish the writes that are waiting. A recording whose disk hangs is given up."""
        self._is_recording = False
        self._writes.put(None)
        self._recording_thread.join(LAST_WRITES_S)
        if self._recording_thread.is_alive():
            # The session's loop has ended, so nobody would pass a warning event on.
            say("Warning: The disk is too slow, so the end of the recording may be missing. Check the disk.")
        self._saver.shutdown()
