"""Asks the language model, which has a process of its own. Without it, word list and history serve."""

import logging
import queue
import threading
from collections.abc import Callable
from dataclasses import dataclass

from assist.conversation.meaning.vocabulary import frequencies
from assist.events import Warned
from assist.fetching.pretrained import fetch_model
from assist.worker import Worker, WorkerError
from models.spelling.language import Context, Forecast, LanguageModel
from stimulus.language import Language

LOADING_S = 300.0  # A model that takes longer to load, even on a busy computer, is given up.
ANSWER_S = 20.0  # A process that takes longer over one forecast is taken to have hung.
TRIES = 3  # A process that dies after it has loaded is started this often in all.

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class ForecastReady:
    """The language model's answer. None says that the model has stopped."""

    forecast: Forecast | None


def open_model(name: str, code: str) -> LanguageModel:
    """Load the fetched model `name` for the language `code`."""
    words = Language(code).table("prediction")
    return LanguageModel(str(fetch_model(name, download=False)), frequencies(code), words, words["examples"])


class Predictor:
    """Takes contexts from the session's loop, and delivers their forecasts from a thread."""

    def __init__(self, name: str, code: str, deliver: Callable[[ForecastReady | Warned], None]) -> None:
        """With no `name` it does nothing. Its first forecast comes unasked, and shows that it is ready."""
        self._name = name
        self._language_code = code
        self._deliver = deliver
        self._wanted: queue.SimpleQueue[Context | None] = queue.SimpleQueue()
        self._worker: Worker | None = None
        self._closed = False
        if name:
            threading.Thread(target=self._run, daemon=True).start()

    def ask(self, context: Context) -> None:
        """Ask for a forecast, and return at once."""
        self._wanted.put(context)

    def _run(self) -> None:
        for _ in range(TRIES):
            loaded = False
            try:
                worker = Worker(f"{__name__}.open_model", self._name, self._language_code)
                self._worker = worker
                worker.wait(LOADING_S)
                tests = Language(self._language_code).table("prediction")["tests"]
                if not worker.call("knows", tests, timeout_s=LOADING_S):
                    # Nothing is broken and the carer can mend nothing, so this is no warning.
                    logger.info("%s does not know the language %s.", self._name, self._language_code)
                    worker.close()
                    return
                # Its priority is lowered only now, or on a busy computer it would never finish loading.
                worker.lower_priority()
                loaded = True
                self._serve(worker)
            except (WorkerError, OSError) as error:
                if not self._closed:
                    self._deliver(ForecastReady(None))
                    problem = f"The language model {self._name} is not used: {str(error).rstrip('.')}."
                    self._deliver(
                        Warned(
                            f"{problem} Spelling goes by word frequency and history.", cause="no_prediction"
                        )
                    )
            if self._closed or not loaded:
                return

    def _serve(self, worker: Worker) -> None:
        """Answer contexts until `close` sends None."""
        context: Context | None = Context()
        while context:
            self._deliver(ForecastReady(worker.call("forecast", context, timeout_s=ANSWER_S)))
            context = self._wanted.get()
            while context and not self._wanted.empty():  # Only the latest is still of use.
                context = self._wanted.get()

    def close(self) -> None:
        """End the model's process."""
        self._closed = True
        self._wanted.put(None)
        if self._worker:
            self._worker.close()
