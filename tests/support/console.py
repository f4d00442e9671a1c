"""Talking to a console as its page would, and finding the page's controls."""

import http.client
import json
from contextlib import closing
from urllib.parse import quote, urlsplit

SCREENS = {"laptop": (1366, 768), "tablet": (1024, 768), "upright": (768, 1024), "phone": (360, 740)}
#: The controls in sight that are too small, stick out sideways, or have something else on top of them.
FAULTY_CONTROLS = """() => [...document.querySelectorAll("button, select, nav a, input, [role=slider]")]
    .filter((control) => control.checkVisibility({ visibilityProperty: true }) && !control.disabled)
    .filter((control) => {
        control.scrollIntoView({ block: "nearest", inline: "nearest" });
        const { x, y, width, height } = control.getBoundingClientRect();
        const isOnTop = control.contains(document.elementFromPoint(x + width / 2, y + height / 2));
        return Math.min(width, height) < 39.9 || !isOnTop;
    })
    .map((control) => control.ariaLabel ?? control.textContent)"""
OVERFLOW = """() => [document.documentElement, document.querySelector("main")]
    .map((part) => [part.scrollWidth - part.clientWidth, part.scrollHeight - part.clientHeight])"""


class ConsoleClient:
    def __init__(self, session, address):
        self.session, self.address = session, urlsplit(address)
        self.origin = f"http://{self.address.netloc}"

    def ask(self, path, body=None, headers=None):
        """POST if there is a body, as the page would. A header set to None is left out."""
        headers = ({} if body is None else {"Origin": self.origin}) | (headers or {})
        body = json.dumps(body) if isinstance(body, dict) else body
        with closing(http.client.HTTPConnection(self.address.netloc, timeout=120)) as connection:
            connection.request("GET" if body is None else "POST", path, body, {k: v for k, v in headers.items() if v})
            reply = connection.getresponse()
            reply.body = b"" if reply.status == 101 else reply.read()
            return reply

    def upload(self, name, body):
        return self.ask(f"/api/files?name={quote(name)}", body)

    def post(self, route, **body):
        """The reply's data. It must succeed."""
        reply = self.ask(f"/api/{route}", body)
        assert reply.status == 200, reply.body
        return json.loads(reply.body)


def slider(within, name):
    return within.get_by_role("slider", name=name, exact=True)


def button(within, name):
    return within.get_by_role("button", name=name, exact=True)


def region(within, name):
    return within.get_by_role("region", name=name, exact=True)


def show(page, view):
    page.get_by_role("link", name=view, exact=True).click()


def answer(page, question, word):
    bar = page.get_by_role("alertdialog")
    bar.get_by_text(question).wait_for()
    button(bar, word).click()


def touch(page, *steps):
    """Each step is the kind of event, and the (x, y) of every finger that it names, by the finger's number."""
    screen = page.context.new_cdp_session(page)
    for kind, fingers in steps:
        points = [{"id": number, "x": x, "y": y} for number, (x, y) in fingers.items()]
        screen.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": points})


def point(element, across=0.5, down=0.5):
    box = element.bounding_box()
    return box["x"] + across * box["width"], box["y"] + down * box["height"]
