"""The profile's actions. Each runs on its own thread, so none holds up scanning or another action."""

import threading
from collections.abc import Callable, Mapping

from assist.events import Event
from assist.guardian.ward import Ward
from assist.settings import Action
from assist.web import webhooks


class Actions:
    def __init__(self, actions: Mapping[str, Action], ward: Ward | None, warn: Callable[[str], None]) -> None:
        self._actions, self._ward, self._warn = actions, ward, warn
        self._running: list[threading.Thread] = []

    def start(self, name: str, event: Event) -> None:
        action, ward = self._actions[name], self._ward
        if action.topic and ward:
            self._spawn(name, lambda: ward.act(action.topic, action.payload or event.to_json()))
        if action.webhook:
            headers = {"Content-Type": "application/json"}
            self._spawn(
                name, lambda: webhooks.post(action.webhook, action.payload or event.to_json(), headers)
            )

    def _spawn(self, name: str, attempt: Callable[[], str]) -> None:
        def run() -> None:
            if trouble := attempt():
                self._warn(f"The action {name} failed: {trouble}.")

        self._running = [thread for thread in self._running if thread.is_alive()]
        self._running.append(threading.Thread(target=run, daemon=True))
        self._running[-1].start()

    @property
    def busy(self) -> bool:
        return any(thread.is_alive() for thread in self._running)
