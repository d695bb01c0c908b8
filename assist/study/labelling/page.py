"""The labelling page. It is sent only what fits on the screen, however long the recording is."""

from http import HTTPStatus
from typing import Any

import numpy as np
from aiohttp import web

from assist.errors import UsageError
from assist.study.labelling.exports import EXPORTS
from assist.study.labelling.label_file import Labelling
from assist.web import server
from models.labelling.proposer import Proposer
from models.labelling.segments import RATE_HZ

COLUMNS = 1200  # A plot is about this many pixels wide, so more points would not show.
MAX_SPAN_S = 1800.0  # The view zooms out no further, which bounds the work of one request.


def _scale_of(signal: np.ndarray) -> float:
    """The size that fills a trace, rounded to one figure. `signal` is (channels, samples)."""
    stride = max(1, signal.shape[1] // 100_000)  # So a whole night opens quickly.
    large = np.quantile(np.abs(signal[:, ::stride]), 0.995)  # A few spikes must not flatten the trace.
    return float(f"{max(large, 1e-3):.1g}")


def _envelope(signal: np.ndarray) -> np.ndarray:
    """About `COLUMNS` points of (channels, samples): each stretch's low and high, so no spike is lost."""
    step = 2 * signal.shape[1] // COLUMNS
    if step <= 2:
        return signal
    stretches = signal[:, : signal.shape[1] // step * step].reshape(len(signal), -1, step)
    return np.stack([stretches.min(axis=2), stretches.max(axis=2)], axis=2).reshape(len(signal), -1)


def _overview(labelling: Labelling) -> list[list[float]]:
    """(classes, columns): each class's share of each column, so that a rare one shows in a long night."""
    classes = labelling.nearest.classes
    n_columns = min(COLUMNS // 2, len(classes))
    n_points = n_columns * max(4, 2 * len(classes) // n_columns)
    times_s = (np.arange(n_points) + 0.5) * labelling.edges_s[-1] / n_points
    by_column = classes[labelling.edges_s.searchsorted(times_s) - 1].reshape(n_columns, -1)
    return [(by_column == index).mean(axis=1).round(2).tolist() for index in range(len(labelling.classes))]


class LabellingPage:
    """The server's side of data/web/labelling.js, for one labelling."""

    def __init__(self, labelling: Labelling) -> None:
        self._labelling = labelling
        self._proposer = Proposer(labelling.nearest.points)
        self._skipped: set[int] = set()
        self._scale = _scale_of(labelling.material.signal)

    @property
    def routes(self) -> list[web.RouteDef]:
        """All that the page may ask for."""
        return [
            web.get("/", self._page),
            web.get("/state", self._state),
            web.get("/view", self._view),
            web.get("/export/{name}", self._export),
            web.post("/{action:label|undo|redo|skip|class|rename}", self._action),
        ]

    async def _page(self, _: web.Request) -> web.Response:
        return server.page("labelling", name=self._labelling.recording.name)

    def _span(self, segment: int | None) -> list[float] | None:
        """[segment, start_s, end_s]"""
        if segment is None:
            return None
        return [segment, *self._labelling.edges_s[segment : segment + 2].tolist()]

    def _summary(self, focus: int | None = None) -> dict[str, Any]:
        """All that the page shows but the traces. It frames the segment `focus`, or the next proposal."""
        labelling = self._labelling
        given = labelling.nearest.given
        classes = labelling.nearest.classes
        duration_s = labelling.edges_s[-1]
        if focus is None:
            focus = self._proposer.next(given, self._skipped)
        counts = []
        for index in range(len(labelling.classes)):
            n_given = list(given.values()).count(index)
            counts.append([n_given, int(np.sum(classes == index))])
        return {
            "classes": labelling.classes,
            "counts": counts,
            "overview": _overview(labelling),
            "focus": self._span(focus),
            "lessons": labelling.effects,
            "can_redo": bool(labelling.undone),
            "duration_s": duration_s,
            "widest_s": min(duration_s, MAX_SPAN_S),
            "channels": labelling.material.names,
            "is_table": labelling.material.is_table,
            "scale": self._scale,
        }

    async def _state(self, _: web.Request) -> web.Response:
        return web.json_response(self._summary())

    async def _action(self, request: web.Request) -> web.Response:
        """Do what a key or a button asks, and answer with the new summary."""
        labelling = self._labelling
        body = await request.json()
        focus = None
        try:
            match request.match_info["action"]:
                case "label":
                    labelling.label(int(body["segment"]), int(body["class"]))
                case "undo" if labelling.effects:
                    focus = labelling.undo()
                case "redo" if labelling.undone:
                    focus = labelling.redo()
                case "skip":
                    self._skipped.add(int(body["segment"]))
                case "class":
                    labelling.add_class(str(body["name"]).strip())
                case "rename":
                    labelling.rename_class(str(body["old"]), str(body["name"]).strip())
        except UsageError as error:
            return web.Response(status=HTTPStatus.BAD_REQUEST, text=str(error))
        except OSError as error:
            text = f"That was not saved: {error.strerror}. Free some space for {labelling.path}."
            return web.Response(status=HTTPStatus.INSUFFICIENT_STORAGE, text=text)
        return web.json_response(self._summary(focus))

    async def _view(self, request: web.Request) -> web.Response:
        """The traces and the segments of the stretch that is on the screen."""
        labelling = self._labelling
        start_s = max(0.0, float(request.query["start_s"]))
        end_s = start_s + min(float(request.query["span_s"]), MAX_SPAN_S)
        signal = _envelope(labelling.material.signal[:, int(start_s * RATE_HZ) : int(end_s * RATE_HZ)])
        first = labelling.segment_at(start_s)
        stop = labelling.segment_at(end_s) + 1
        return web.json_response(
            {
                "traces": (signal.astype(float) / self._scale).round(2).tolist(),
                "first": first,
                "edges_s": labelling.edges_s[first : stop + 1].tolist(),
                "classes": labelling.nearest.classes[first:stop].tolist(),
                "given": [segment for segment in labelling.nearest.given if first <= segment < stop],
            }
        )

    async def _export(self, request: web.Request) -> web.Response:
        extension = request.match_info["name"].rpartition(".")[2]
        data = EXPORTS[f".{extension}"](self._labelling)
        return web.Response(body=data, headers={"Content-Disposition": "attachment"})
