"""Calls webhooks. An address is often its own password, so no message repeats it."""

import base64
import http.client
import json
import ssl
import string
import urllib.error
import urllib.request
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from http import HTTPStatus
from typing import Any
from urllib.parse import quote, unquote_to_bytes, urlsplit

from assist.web.certificates import describe_untrusted, tls_context

TIMEOUT_S = 5.0  # A webhook that is silent for so long has failed, and the carer is told.
LONGEST_REPLY_BYTES = 2**16  # ntfy's replies are far shorter, and no others are used.
_FAILURES = (OSError, ValueError, http.client.HTTPException)


@dataclass(frozen=True)
class Reply:
    """What came of one request."""

    status: int = 0  # 0 if there was no answer.
    trouble: str = ""  # Why it failed, as a clause that begins "its webhook".
    fields: dict[str, Any] = field(default_factory=dict)  # Those of its JSON, if it had any.


class _NoRedirect(urllib.request.HTTPRedirectHandler):
    """urllib would follow with a GET that has no body, and call that a success."""

    def redirect_request(self, *_: Any, **__: Any) -> None:
        return None


def _open(method: str, url: str, body: str | None, headers: dict[str, str], timeout_s: float) -> Any:
    parts = urlsplit(url)
    login, _, host = parts.netloc.rpartition("@")
    if login:  # urllib would take it for a part of the host's name.
        pair = unquote_to_bytes(login if ":" in login else f"{login}:")
        headers = {**headers, "Authorization": f"Basic {base64.b64encode(pair).decode()}"}
    path, query = (quote(part, safe=string.punctuation) for part in (parts.path, parts.query))
    url = parts._replace(netloc=host, path=path, query=query).geturl()
    data = None if body is None else body.encode(errors="replace")
    context = tls_context() if parts.scheme == "https" else None
    opener = urllib.request.build_opener(_NoRedirect, urllib.request.HTTPSHandler(context=context))
    return opener.open(urllib.request.Request(url, data, headers, method=method), timeout=timeout_s)


def send(method: str, url: str, body: str | None = None, headers: dict[str, str] | None = None) -> Reply:
    """Make one request. It never raises."""
    try:
        with _open(method, url, body, headers or {}, TIMEOUT_S) as response:
            if response.headers.get_content_type() == "application/json":
                with suppress(*_FAILURES):  # The request was taken, whatever becomes of the reply.
                    return Reply(response.status, fields=_fields_of(response.read(LONGEST_REPLY_BYTES)))
            return Reply(response.status)
    except urllib.error.HTTPError as error:
        with error:
            return Reply(error.code, _refusal(error.code))
    except _FAILURES as error:
        # urllib wraps a timeout while connecting, but not one while reading.
        cause = getattr(error, "reason", error)
        if isinstance(cause, ssl.SSLCertVerificationError):
            return Reply(trouble=f"its webhook {describe_untrusted(cause)}")
        if isinstance(cause, TimeoutError):
            return Reply(trouble=f"its webhook did not answer within {TIMEOUT_S:g} s")
        if isinstance(cause, http.client.InvalidURL) and "@" in url:
            return Reply(trouble="its webhook's password has a /, ? or #; write these as %2F, %3F and %23")
        return Reply(trouble="its webhook cannot be reached")


def follow(url: str, silence_s: float) -> Iterator[dict[str, Any]]:
    """Each line of a stream of JSON objects, until it breaks or is silent for so long."""
    with suppress(*_FAILURES), _open("GET", url, None, {}, silence_s) as response:
        while line := response.readline(LONGEST_REPLY_BYTES):
            yield _fields_of(line)


def _fields_of(text: bytes) -> dict[str, Any]:
    with suppress(ValueError, RecursionError):
        if isinstance(fields := json.loads(text), dict):
            return fields
    return {}


def _refusal(status: int) -> str:
    if HTTPStatus.MULTIPLE_CHOICES <= status < HTTPStatus.BAD_REQUEST:
        return f"its webhook redirects (status {status}); put the final address in the settings"
    if status == HTTPStatus.TOO_MANY_REQUESTS:
        return f"its webhook answered with status {status}, which means too many messages"
    if status == HTTPStatus.UNAUTHORIZED:
        return f"its webhook answered with status {status}, which means a wrong or missing password"
    return f"its webhook answered with status {status}"
