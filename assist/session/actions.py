"""The profile's actions. Each runs on its own thread, so none holds up scanning or another action."""

import threading
from collections.abc import Callable
from functools import partial

from assist.conversation.orders import Act
from assist.events import Warned
from assist.settings import Settings
from assist.web import webhooks
from assist.web.broker import publish_once


class Actions:
    """An action happens now or never. One that came late could open a door with nobody there."""

    def __init__(self, settings: Settings, report: Callable[[Warned], None]) -> None:
        self._settings = settings
        self._report = report
        self._running: list[threading.Thread] = []

    def start(self, act: Act) -> None:
        """Begin it, and return at once. A failure is reported as a warning."""
        action = self._settings.actions[act.name]
        payload = action.payload or act.message.to_json()
        if action.topic:
            self._spawn(act.name, partial(publish_once, self._settings.mqtt, action.topic, payload))
        if action.webhook:
            headers = {"Content-Type": "application/json"}
            self._spawn(act.name, lambda: webhooks.send("POST", action.webhook, payload, headers).trouble)

    def _spawn(self, name: str, attempt: Callable[[], str]) -> None:
        """`attempt` gives what went wrong, or an empty string."""

        def run() -> None:
            if trouble := attempt():
                self._report(Warned(f"The action {name} failed: {trouble}.", cause="action_failed"))

        self._running = [thread for thread in self._running if thread.is_alive()]
        self._running.append(threading.Thread(target=run, daemon=True))
        self._running[-1].start()

    @property
    def busy(self) -> bool:
        """Whether any action is still under way."""
        return any(thread.is_alive() for thread in self._running)
