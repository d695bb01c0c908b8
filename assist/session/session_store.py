"""Stores a session: its recording as it goes, and what is learnt in it."""

import itertools
import math
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from copy import deepcopy
from functools import partial
from pathlib import Path

from assist.console import say
from assist.conversation.habits import Habits
from assist.conversation.orders import Fed, Submitted
from assist.engine.engine import Engine
from assist.errors import UsageError, explain
from assist.events import Event, Warned
from assist.profile.atomic_write import remove_drafts
from assist.profile.habits import HabitsWriter
from assist.profile.models import keep_learning
from assist.profile.profile import Profile
from assist.profile.records.recordings import RecordingWriter, is_used
from assist.session.recording_thread import RecordingThread
from assist.settings import Settings
from models.model import Model

BYTES_PER_GB = 1e9


class SessionStore:
    """All that the session's loop writes to the disk. Only `close` waits for the disk."""

    def __init__(
        self,
        profile: Profile,
        settings: Settings,
        folder: Path | None,
        learnt_path: Path | None,
        report: Callable[[Warned], None],
    ) -> None:
        """With no `folder` nothing is recorded, and with no `learnt_path` nothing is learnt."""
        self._profile = profile
        self._settings = settings
        self._folder = folder
        self._learnt_path = learnt_path
        self._report = report
        self._recording = RecordingThread(lambda message: report(Warned(message)))
        self._habits = HabitsWriter(profile.habits_path, keeps_words=settings.record)
        self._has_warned = False
        self._saver = ThreadPoolExecutor(1)
        self._saver.submit(remove_drafts, profile.folder)

    def begin_recording(self, engine: Engine) -> None:
        """Begin this engine's recording or, in a folder that has one, its next part."""
        if self._folder:
            self._recording.begin(partial(self._start_writer, self._folder, engine))

    def _start_writer(self, folder: Path, engine: Engine, writer: RecordingWriter) -> None:
        """This runs on the recording's thread, so it reads only what never changes in an engine."""
        later_parts = (folder / f"part-{number}" for number in itertools.count(2))
        unused = next(part for part in itertools.chain([folder], later_parts) if not is_used(part))
        limit_bytes = self._settings.record_limit_gb * BYTES_PER_GB or math.inf
        room_bytes = limit_bytes - self._profile.recorded_bytes()
        say(f"Recording to {unused}")
        writer.start(unused, engine.names, engine.rate_hz, engine.starting_model, self._settings, room_bytes)

    def record(self, entry: Fed | Submitted | Event) -> None:
        """Add samples, an input of the engine or an event to the recording."""
        self._recording.write(entry)

    def save_learnt(self, habits: Habits, model: Model) -> None:
        """Replace the profile's habits, and the model with what it has learnt."""
        if self._learnt_path:
            self._saver.submit(self._save, partial(keep_learning, self._learnt_path, model.to_bytes()))
            self._saver.submit(self._save, partial(self._habits.save, deepcopy(habits)))

    def _save(self, write: Callable[[], None]) -> None:
        """A save that fails is made up for by the next, since each holds everything."""
        try:
            write()
        except (OSError, UsageError) as error:
            if not self._has_warned:
                why, _ = explain(error)
                self._report(Warned(f"What is learnt cannot be kept for now. {why}"))
            self._has_warned = True

    def close(self) -> None:
        """Finish the writes that are waiting."""
        self._recording.close()
        self._saver.shutdown()
