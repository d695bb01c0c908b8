"""The session's hold on the screen: it keeps the pace, shows notices, and reopens a dead window."""

from dataclasses import replace

from pylsl import local_clock

from assist.engine.engine import Engine
from assist.events import Event, Signal
from stimulus.language import Language
from stimulus.scene import Feedback, Flash, Scene, Shown, Status
from stimulus.schedules import LEAST_GAP_S, hold_s
from stimulus.screens.plain import Screen

FROZEN_S = 6.0
RETRY_S = 5.0
_URGENCY = ("carer", "signal", "alarm", "trouble", "poor")


class Stage:
    def __init__(self, screen: Screen, language: Language) -> None:
        self.screen, self.language = screen, language
        self.status, self.scene = Status(), Scene()
        self._notices: dict[str, str] = {}
        self._due_s = 0.0
        self._pace_s = 0.0
        self._sent_s: float | None = None
        self._death = ""
        self._reopened_s = -RETRY_S

    def show(self, scene: Scene) -> None:
        self.scene = scene
        self.screen.send(scene)

    def has_notice(self, topic: str) -> bool:
        return bool(self._notices.get(topic))

    def notice(self, topic: str, text: str = "") -> None:
        """Set or clear one of the notices. The most urgent is shown."""
        self._notices[topic] = text
        self._set(replace(self.status, notice=next(filter(None, map(self._notices.get, _URGENCY)), "")))

    def dim(self, brightness: float) -> None:
        self._set(replace(self.status, brightness=brightness))

    def _set(self, status: Status) -> None:
        if status != self.status:
            self.status = status
            self.screen.send(status)

    def follow(self, event: Event, engine: Engine) -> None:
        if isinstance(event, Signal):
            bad = ", ".join(part.split()[0] for part in event.reason.split(", ") if part)
            self.notice("signal", self.language.text("lost") if event.state == "lost" else "")
            self.notice("poor", self.language.text("poor", electrodes=bad) if event.state == "poor" else "")
        elif event.kind == "blink" and self.scene.tiles:
            self.screen.send(Feedback(_steps(engine.gains), heard=True))

    @property
    def idle(self) -> bool:
        """No cue is on its way to the screen."""
        return self._sent_s is None

    @property
    def beat_due(self) -> bool:
        return self.idle and self.screen.ready and local_clock() >= self._due_s - self.screen.lead_s

    def beat(
        self, code: int | None, indices: tuple[int, ...], pace_s: float, gains: tuple[float, ...] = ()
    ) -> None:
        """Show a cue at the next beat, or let the beat pass empty."""
        self._pace_s = max(pace_s, LEAST_GAP_S + 0.002)
        if code is None:
            self._due_s = max(self._due_s, local_clock()) + self._pace_s
            return
        self._sent_s = local_clock()
        self.screen.send(Flash(code, indices, self._due_s, hold_s(pace_s), _steps(gains)))

    def shown(self, shown: Shown) -> None:
        self._sent_s, self._due_s = None, shown.stamp_s + self._pace_s

    def died(self, reason: str) -> None:
        self._death, self._sent_s = reason, None

    def watch(self) -> str:
        """Reopen a dead or frozen window, and say so."""
        now_s = local_clock()
        if self._sent_s is not None and now_s - self._sent_s > FROZEN_S:
            self.died("it froze")
        if not self._death or now_s < self._reopened_s + RETRY_S:
            return ""
        reason, self._death, self._reopened_s = self._death, "", now_s
        self.screen.reopen()
        return f"The window was lost ({reason}), and is being reopened."


def _steps(gains: tuple[float, ...]) -> tuple[float, ...]:
    """In quarters, and only when it means something, so that the bars keep still."""
    return tuple(int(4 * gain) / 4 if gain > 0.3 else 0.0 for gain in gains)
