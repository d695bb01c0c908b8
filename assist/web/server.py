"""A small web server on a thread of its own. Every route needs the token."""

import asyncio
import errno
import ipaddress
import json
import logging
import secrets
import socket
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from http import HTTPStatus
from importlib.resources import files
from typing import Any
from urllib.parse import urlsplit

import jinja2
import psutil
import segno
from aiohttp import web
from jinja2.utils import htmlsafe_json_dumps

from assist.errors import EXPECTED_ERRORS, Problem, UsageError, problem_of
from stimulus.language import ENGLISH, Language, available

LOOPBACK = "127.0.0.1"
PORTS_TRIED = 10  # So many from the wanted one upwards, before any free port is taken.
LARGEST_REQUEST_BYTES = 2**16  # It is ample for a page that uploads no file.
SHUTDOWN_S = 1.0  # Requests that are under way get so long to finish.
QR_MODULE_PX = 5  # The side of one of a QR code's squares.
LONGEST_FACT = 200  # A fact may quote what was typed, and a header has little room.
VIRTUAL_NETWORKS = ipaddress.IPv4Network("172.0.0.0/8")  # A home's is 192.168 or 10 instead.


def hosts(lan: bool) -> tuple[str, str]:
    """Where to listen, and the address to give a browser."""
    if not lan:
        return LOOPBACK, LOOPBACK
    up = {name for name, state in psutil.net_if_stats().items() if state.isup}
    found = [
        ipaddress.IPv4Address(entry.address)
        for name, entries in psutil.net_if_addrs().items()
        for entry in entries
        if name in up and entry.family == socket.AF_INET
    ]
    usable = [address for address in found if not address.is_loopback and not address.is_link_local]
    usable.sort(key=lambda address: address in VIRTUAL_NETWORKS)
    return "0.0.0.0", str(usable[0]) if usable else LOOPBACK


def _listen(host: str, port: int, exact: bool) -> socket.socket:
    if exact:
        try:
            return socket.create_server((host, port))
        except OSError as error:
            cause = "is taken by another program" if error.errno == errno.EADDRINUSE else "cannot be used"
            raise UsageError(
                f"Port {port} {cause}. Choose another with --port, or leave that out."
            ) from error
    # The ports just above come first, so that a paired phone finds the same one again.
    for each in range(port, min(port + PORTS_TRIED, 2**16)):
        with suppress(OSError):
            return socket.create_server((host, each))
    return socket.create_server((host, 0))


def page(name: str, /, *scripts_first: str, **values: Any) -> web.Response:
    """One document with its style and scripts inside, so that nothing else need be let through."""
    folder = files("blinkspeak_data") / "web"
    nonce = secrets.token_urlsafe(12)
    style = (folder / "style.css").read_text("utf-8")
    scripts = [(folder / file).read_text("utf-8") for file in ("common.js", *scripts_first, f"{name}.js")]
    problems = Language(values.get("language", ENGLISH)).table("problems")
    scripts.insert(1, f"const PROBLEMS = {htmlsafe_json_dumps(problems)};")
    templates = jinja2.FunctionLoader(lambda file: (folder / file).read_text("utf-8"))
    template = jinja2.Environment(loader=templates, autoescape=True).get_template(f"{name}.html")
    html = template.render(style=style, script="\n".join(scripts), nonce=nonce, **values)
    policy = (
        f"default-src 'none'; connect-src 'self'; img-src data:; style-src 'nonce-{nonce}'; script-src "
        f"'nonce-{nonce}'; frame-ancestors 'none'"
    )
    return web.Response(text=html, content_type="text/html", headers={"Content-Security-Policy": policy})


def qr_code(text: str) -> str:
    """The source for a page's image of this text as a QR code, small enough for a phone's screen."""
    return str(segno.make(text).svg_data_uri(scale=QR_MODULE_PX, light="white"))


def matches(given: str, secret: str) -> bool:
    """Compare in constant time, so that the time of a refusal tells nothing of the secret."""
    return secrets.compare_digest(given.encode(errors="replace"), secret.encode())


def _is_foreign(request: web.Request, private: bool) -> bool:
    """Whether another site's page has sent it, or has led its own name to this computer."""
    host = request.headers.get("Host", "")
    origin = request.headers.get("Origin")
    named_here = host.rpartition(":")[0] in (LOOPBACK, "localhost")
    return (private and not named_here) or (origin is not None and urlsplit(origin).netloc != host)


def _refusal(status: HTTPStatus, problem: Problem) -> web.Response:
    """The body is for a program or an engineer. A page words what the header holds."""
    facts = {name: fact[:LONGEST_FACT] for name, fact in problem.facts.items()}
    header = json.dumps({"cause": problem.cause, "facts": facts})
    return web.Response(status=status, text=problem.detail, headers={"Blinkspeak-Problem": header})


def _unpaired(request: web.Request) -> Problem:
    """A browser that is refused the page itself shows this text bare, so it is in the browser's language."""
    code = request.headers.get("Accept-Language", "")[:2].lower()
    if request.path == "/" and code != ENGLISH and code in available():
        return Problem(Language(code).table("problems")["unpaired"], cause="unpaired")
    return Problem("Open this page by its QR code, or its whole address.", cause="unpaired")


def _application(
    routes: Sequence[web.RouteDef], token: Callable[[], str], private: bool, most_bytes: int
) -> web.Application:
    @web.middleware
    async def guard(request: web.Request, handler: Any) -> web.StreamResponse:
        in_header = request.headers.get("Authorization", "").removeprefix("Bearer ")
        given = in_header or request.query.get("token", "")
        if not matches(given, token()) or _is_foreign(request, private):
            return _refusal(HTTPStatus.FORBIDDEN, _unpaired(request))
        try:
            response: web.StreamResponse = await handler(request)
        except web.HTTPRequestEntityTooLarge:
            too_large = Problem("That is too large. Nothing was changed.", cause="too_large")
            response = _refusal(HTTPStatus.REQUEST_ENTITY_TOO_LARGE, too_large)
        except EXPECTED_ERRORS as error:
            response = _refusal(HTTPStatus.BAD_REQUEST, problem_of(error))
        except (ValueError, LookupError, TypeError) as error:
            response = _refusal(HTTPStatus.BAD_REQUEST, Problem(str(error), cause="unknown"))
        response.headers.update({"Cache-Control": "no-store", "Referrer-Policy": "same-origin"})
        return response

    application = web.Application(middlewares=[guard], client_max_size=most_bytes)
    application.add_routes(routes)
    return application


@contextmanager
def serve(
    routes: Sequence[web.RouteDef],
    token: Callable[[], str],
    port: int,
    lan: bool = False,
    private: bool = False,
    most_bytes: int = LARGEST_REQUEST_BYTES,
    exact: bool = False,
) -> Iterator[str]:
    """Gives the page's whole address. A `private` page answers to no name but this computer's own.

    If `port` is taken another is used, unless `exact` says that the user chose it, which raises UsageError.
    """
    host, address = hosts(lan)
    listener = _listen(host, port, exact)
    loop = asyncio.new_event_loop()
    # aiohttp's own logger would print a malformed request, token and all. The profile's log quotes none.
    runner = web.AppRunner(
        _application(routes, token, private, most_bytes),
        access_log=None,
        logger=logging.getLogger(__name__),
        shutdown_timeout=SHUTDOWN_S,
    )
    loop.run_until_complete(runner.setup())
    loop.run_until_complete(web.SockSite(runner, listener).start())
    thread = threading.Thread(target=loop.run_forever, daemon=True)
    thread.start()
    try:
        yield f"http://{address}:{listener.getsockname()[1]}/?token={token()}"
    finally:
        asyncio.run_coroutine_threadsafe(runner.cleanup(), loop).result()
        loop.call_soon_threadsafe(loop.stop)
        thread.join()
        loop.close()
