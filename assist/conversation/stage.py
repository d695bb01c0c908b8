"""What is on the screen: the scene, the notices beneath it, and the beat of the cues."""

from dataclasses import replace

from stimulus.scene import Feedback, Flash, Order, Scene, Shown, Status
from stimulus.schedules import LEAST_GAP_S, hold_s

LEAST_GAIN_SHOWN = 0.3  # less is chance, and would make the bars flicker
_MARGIN_S = 0.002  # so that rounding never brings two onsets closer than the limit
_URGENCY = ("calling", "carer", "signal", "alarm", "trouble", "poor")


class Stage:
    def __init__(self) -> None:
        self.orders: list[Order] = []  # not yet taken to the screen
        self.status, self.scene = Status(), Scene()
        self.idle = True  # no cue is on its way to the screen
        self.ready = True
        self.lead_s = 0.0  # how long before its moment the screen needs a cue
        self._notices: dict[str, str] = {}
        self._due_s = 0.0
        self._pace_s = 0.0

    def show(self, scene: Scene) -> None:
        self.scene = scene
        self.orders.append(scene)

    def notice(self, topic: str, text: str = "") -> None:
        """Set or clear one of the notices. The most urgent is shown."""
        self._notices[topic] = text
        self._set(replace(self.status, notice=next(filter(None, map(self._notices.get, _URGENCY)), "")))

    def dim(self, brightness: float) -> None:
        self._set(replace(self.status, brightness=brightness))

    def _set(self, status: Status) -> None:
        if status != self.status:
            self.status = status
            self.orders.append(status)

    def acknowledge(self, gains: tuple[float, ...]) -> None:
        """Show that a blink was heard, and which items are gaining."""
        if self.scene.tiles:
            self.orders.append(Feedback(_steps(gains), heard=True))

    @property
    def next_beat_s(self) -> float:
        """When the next cue must be chosen."""
        return self._due_s - self.lead_s

    def beat_due(self, now_s: float) -> bool:
        return self.idle and self.ready and now_s >= self.next_beat_s

    def beat(
        self,
        now_s: float,
        code: int | None,
        indices: tuple[int, ...],
        pace_s: float,
        gains: tuple[float, ...] = (),
    ) -> None:
        """Show a cue at the next beat, or let the beat pass empty."""
        self._pace_s = max(pace_s, LEAST_GAP_S + _MARGIN_S)
        if code is None:
            self._due_s = max(self._due_s, now_s) + self._pace_s
        else:
            self.idle = False
            self.orders.append(Flash(code, indices, self._due_s, hold_s(pace_s), _steps(gains)))

    def shown(self, shown: Shown) -> None:
        self.idle, self._due_s = True, shown.stamp_s + self._pace_s


def _steps(gains: tuple[float, ...]) -> tuple[float, ...]:
    """In quarters, so that the bars keep still."""
    return tuple(int(4 * gain) / 4 if gain > LEAST_GAIN_SHOWN else 0.0 for gain in gains)
