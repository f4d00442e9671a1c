"""Headless Chromium, driven by Playwright."""

import os
import shutil
from contextlib import contextmanager

import pytest

_FLAGS = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--mute-audio",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
]
DEADLINE_MS = 200_000  # a job may have to compile its kernels first


@contextmanager
def chromium():
    path = shutil.which("chromium") or shutil.which("chromium-browser")
    if not path:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("chromium is not installed")
    from playwright.sync_api import expect, sync_playwright

    expect.set_options(timeout=DEADLINE_MS)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=_FLAGS)


@contextmanager
def visit(browser, address, width=1366, height=768, **options):
    """A page that must neither throw, nor break its security policy, nor ask another server for anything."""
    problems = []
    origin = "/".join(address.split("/")[:3])
    page = browser.new_page(viewport={"width": width, "height": height}, **options)
    page.set_default_timeout(DEADLINE_MS)
    page.on("pageerror", lambda error: problems.append(error.stack))
    page.on("console", lambda message: "Security Policy" in message.text and problems.append(message.text))
    page.on("request", lambda request: request.url.startswith(origin) or problems.append(request.url))
    page.goto(address)
    try:
        yield page
    finally:
        page.close()
        assert not problems


def drag(page, element, start, end):
    """Drag the mouse between two points, each given as (x, y) shares of the element's box."""
    box = element.bounding_box()
    start, end = ((box["x"] + x * box["width"], box["y"] + y * box["height"]) for x, y in (start, end))
    page.mouse.move(*start)
    page.mouse.down()
    page.mouse.move(*end, steps=4)
    page.mouse.up()
