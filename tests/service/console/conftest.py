"""A real browser on a real server. Every page is watched for script errors, policy violations and other hosts."""

import os
import shutil
from urllib.parse import quote, urlsplit

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.service.cast import ADA, encoded, enroll_household, portrait
from tests.service.server import PATIENCE_SECONDS, Server

BROWSERS = ("chromium", "chromium-browser", "google-chrome")


@pytest.fixture(scope="session")
def site(tmp_path_factory):
    """The household, without keys. It trains only when asked."""
    with Server(tmp_path_factory.mktemp("site"), auto_train=False) as server:
        enroll_household(server)
        yield server


@pytest.fixture
def changing(site):
    """The site, for a test that enrols people. They are erased afterwards."""

    def names():
        return {person["subject"] for person in site.client.get("/subjects?limit=1000").json()["items"]}

    before = names()
    yield site
    for name in names() - before:
        site.client.delete(f"/subjects/{quote(name, safe='')}").raise_for_status()
    site.train()


# Not for the session: while Playwright runs, no other test in this process could start an event loop.
@pytest.fixture(scope="module")
def browser(tmp_path_factory):
    """Chromium, with Ada in front of its webcam."""
    program = next(filter(None, map(shutil.which, BROWSERS)), None)
    if not program:
        give_up = pytest.fail if os.environ.get("CI") else pytest.skip
        give_up("no Chromium on PATH; on Debian: apt-get install chromium")
    film = tmp_path_factory.mktemp("webcam") / "ada.mjpeg"
    film.write_bytes(encoded(portrait(ADA, 320), "JPEG", quality=95))
    flags = ["--use-fake-device-for-media-stream", f"--use-file-for-fake-video-capture={film}", "--disable-gpu"]
    expect.set_options(timeout=1000 * PATIENCE_SECONDS / 4)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=flags)


@pytest.fixture
def time_zone():
    """The browser's: this machine's, unless a test names another."""


@pytest.fixture
def page(browser, time_zone):
    context = browser.new_context(locale="en-GB", timezone_id=time_zone)
    page = context.new_page()
    faults = []

    def on_console(message):
        # The browser also logs each refusal that the service sends.
        if message.type == "error" and not message.text.startswith("Failed to load resource"):
            faults.append(message.text)

    def on_request(request):
        if urlsplit(request.url).hostname not in (None, "127.0.0.1"):
            faults.append(request.url)

    page.on("console", on_console)
    page.on("request", on_request)
    page.on("pageerror", lambda error: faults.append(error.stack))
    yield page
    context.close()
    assert faults == []
