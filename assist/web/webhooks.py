"""Calls webhooks. An address is often its own password, so no message repeats it."""

import http.client
import urllib.error
import urllib.request
from typing import Any

TIMEOUT_S = 5.0


class _NoRedirect(urllib.request.HTTPRedirectHandler):
    """urllib would follow with a GET that has no body, and call that a success."""

    def redirect_request(self, *_: Any, **__: Any) -> None:
        return None


def post(url: str, body: str, headers: dict[str, str]) -> str:
    """Why it failed, or nothing."""
    try:
        request = urllib.request.Request(url, body.encode(errors="replace"), headers)
        with urllib.request.build_opener(_NoRedirect).open(request, timeout=TIMEOUT_S):
            return ""
    except urllib.error.HTTPError as error:
        with error:
            if 300 <= error.code < 400:
                return f"its webhook redirects (status {error.code}); put the final address in the settings"
            limit = ", which means too many messages" * (error.code == http.HTTPStatus.TOO_MANY_REQUESTS)
            return f"its webhook answered with status {error.code}{limit}"
    except (OSError, ValueError, http.client.HTTPException) as error:
        slow = isinstance(getattr(error, "reason", error), TimeoutError)
        return (
            f"its webhook did not answer within {TIMEOUT_S:g} s" if slow else "its webhook cannot be reached"
        )
