"""What is on the screen: the scene, the notices beneath it, and the beat of the cues."""

from dataclasses import replace
from enum import StrEnum

from assist.settings import Settings
from stimulus.scene import Feedback, Flash, Look, Order, Scene, Shown, Status
from stimulus.schedules import MIN_GAP_S, hold_s

MIN_GAIN_SHOWN = 0.3  # less is chance, and would make the bars flicker
GAIN_STEPS = 4  # the bars move in quarters, so that they keep still


class Notice(StrEnum):
    """What a line beneath the scene can be about. The first of these that is set is shown."""

    CALLING = "calling"
    CARER = "carer"
    SIGNAL = "signal"
    ALARM = "alarm"
    TROUBLE = "trouble"
    POOR = "poor"


# These would light the room for hours. The carer's page tells of them, and the patient can still call.
_HIDDEN_AT_REST = (Notice.TROUBLE, Notice.POOR)


def look_of(settings: Settings) -> Look:
    """The size of text and the colours that the settings ask for."""
    return Look(settings.large_text, settings.colours)


class ScreenState:
    """Collects orders for the screen, and times the cues by when the screen really showed the last."""

    def __init__(self) -> None:
        self.orders: list[Order] = []  # not yet taken to the screen
        self.status = Status()
        self.scene = Scene()
        self.idle = True  # no cue is on its way to the screen
        self.ready = True  # the screen is open
        self.lead_s = 0.0  # how long before its moment the screen needs a cue
        self._notices: dict[str, str] = {}
        self._due_s = 0.0  # of the next beat
        self._pace_s = 0.0

    def show(self, scene: Scene) -> None:
        """Replace what fills the screen."""
        self.scene = scene
        self.orders.append(scene)
        self._show_notice()

    def notice(self, topic: str, text: str = "") -> None:
        """Set the text of one `Notice`, or clear it."""
        self._notices[topic] = text
        self._show_notice()

    def _show_notice(self) -> None:
        hidden = _HIDDEN_AT_REST if self.scene.resting else ()
        texts = [self._notices[each] for each in Notice if self._notices.get(each) and each not in hidden]
        self._set(replace(self.status, notice=texts[0] if texts else ""))

    def dim(self, brightness: float) -> None:
        """From 0, which is black, to 1."""
        self._set(replace(self.status, brightness=brightness))

    def set_look(self, settings: Settings) -> None:
        """Draw everything from now on in the size of text and the colours of these settings."""
        self._set(replace(self.status, look=look_of(settings)))

    def show_privacy(self, is_private: bool) -> None:
        """Show the padlock, or take it away."""
        self._set(replace(self.status, is_private=is_private))

    def _set(self, status: Status) -> None:
        if status != self.status:
            self.status = status
            self.orders.append(status)

    def acknowledge(self, gains: tuple[float, ...]) -> None:
        """Show that a blink was heard, and which items are gaining."""
        if self.scene.tiles or self.scene.echo:
            self.orders.append(Feedback(_steps(gains), heard=True))

    @property
    def next_beat_s(self) -> float:
        """When the next cue must be chosen."""
        return self._due_s - self.lead_s

    def beat_due(self, now_s: float) -> bool:
        """Whether to call `beat` now."""
        return self.idle and self.ready and now_s >= self.next_beat_s

    def beat(
        self,
        now_s: float,
        code: int | None,
        indices: tuple[int, ...],
        pace_s: float,
        gains: tuple[float, ...] = (),
        lasts_s: float | None = None,
    ) -> None:
        """Show a cue at the next beat, or let the beat pass empty. By default it lasts as suits the pace."""
        self._pace_s = max(pace_s, MIN_GAP_S + 0.002)  # so that rounding never breaks the limit
        if code is None:
            self._due_s = max(self._due_s, now_s) + self._pace_s
        else:
            self.idle = False
            self.orders.append(Flash(code, indices, self._due_s, lasts_s or hold_s(pace_s), _steps(gains)))

    def shown(self, shown: Shown) -> None:
        """The screen has shown the cue, and the next beat counts from then."""
        self.idle = True
        self._due_s = shown.stamp_s + self._pace_s


def _steps(gains: tuple[float, ...]) -> tuple[float, ...]:
    return tuple(int(GAIN_STEPS * gain) / GAIN_STEPS if gain > MIN_GAIN_SHOWN else 0.0 for gain in gains)
