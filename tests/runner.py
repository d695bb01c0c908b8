"""Runs `blinkspeak` in this process, and a browser beside it."""

import contextlib
import io
import os
import shutil
from pathlib import Path

from testbed.bedside import CommandResult

from assist.cli import main

# The headless shell is preferred, since it does half the work of the whole browser.
CHROMIUM = shutil.which("chromium-headless-shell") or shutil.which("chromium")
FLAGS = (
    "--disable-gpu --disable-quic --no-first-run --disable-background-networking "
    "--disable-component-update --disable-sync "
    "--use-fake-device-for-media-stream --use-fake-ui-for-media-stream"
)


def blinkspeak(*args, status=0):
    """Runs a command, which must end with this status unless it is None, and gives its `CommandResult`."""
    with contextlib.redirect_stdout(io.StringIO()) as out, contextlib.redirect_stderr(io.StringIO()) as err:
        ended_with = main([str(arg) for arg in args])
    result = CommandResult(ended_with, out.getvalue(), err.getvalue())
    assert status in (None, result.status), result.err
    return result


def refusal(*args):
    """The message of a command that must refuse its input."""
    return blinkspeak(*args, status=2).err


@contextlib.contextmanager
def browser(width=390, height=844, **options):
    """A page in Chromium, by default of a phone's size. An error in its scripts fails the test."""
    from playwright.sync_api import sync_playwright  # `make quick` does not install it

    with sync_playwright() as playwright:
        chromium = playwright.chromium.launch(executable_path=CHROMIUM, args=FLAGS.split())
        page = chromium.new_page(viewport={"width": width, "height": height}, **options)
        errors = []
        page.on("pageerror", errors.append)
        page.set_default_timeout(60_000)
        yield page
        chromium.close()
        assert not errors


def look_at(page, name):
    """At a laptop's size and a phone's: nothing sticks out, and axe finds nothing serious."""
    from axe_playwright_python.sync_playwright import Axe

    for width, height in ((390, 844), (1280, 800)):
        page.set_viewport_size({"width": width, "height": height})
        assert page.evaluate("document.documentElement.scrollWidth") <= width
        if folder := os.environ.get("BLINKSPEAK_SHOTS"):
            page.screenshot(path=Path(folder, f"{name}-{width}.png"), full_page=True)
    found = Axe().run(page).response["violations"]
    assert not [(v["id"], v["nodes"][0]["html"]) for v in found if v["impact"] in ("serious", "critical")]


def press(page, name, role="button"):
    """By keyboard, as all must be."""
    page.get_by_role(role, name=name, exact=True).and_(page.locator(":not(:disabled)")).press("Enter")
