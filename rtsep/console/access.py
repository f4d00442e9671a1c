"""Who may use the console. Any web page that the user visits can send requests to a local port."""

import hashlib
import ipaddress
import secrets
import socket
from urllib.parse import quote, urlsplit

from aiohttp import web
from aiohttp.typedefs import Handler

_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-cache",
}
_EVERY_ADDRESS = ("0.0.0.0", "::", "")
_COOKIE_S = 30 * 24 * 3600


class AccessGuard:
    """Checks Host, Origin and, if there is a `token`, that the browser has been to the address that holds it."""

    def __init__(self, host: str, port: int, token: str | None) -> None:
        self._token = token
        self._cookie_name = f"rtsep-{port}"  # a browser shares cookies between the ports of a host
        self._names = {"localhost", host.lower()}
        if token:
            computer = socket.gethostname().lower()
            self._names |= {computer, f"{computer.partition('.')[0]}.local"}
        shown = socket.gethostname() if host in _EVERY_ADDRESS else f"[{host}]" if ":" in host else host
        self.address = f"http://{shown}:{port}/" + (f"?token={quote(token, safe='')}" if token else "")

    @web.middleware
    async def check(self, request: web.Request, handler: Handler) -> web.StreamResponse:
        host = request.headers.get("Host", "")
        if not self._is_own(host):
            raise web.HTTPForbidden(
                text="The console does not answer to this name. Use the address that rtsep printed."
            )
        if not _is_same_origin(request, host):
            raise web.HTTPForbidden(text="The console takes requests from its own page only.")
        if self._token:
            self._check_token(request, _digest(self._token))
        return await handler(request)

    async def add_headers(self, _request: web.Request, response: web.StreamResponse) -> None:
        response.headers.update(_HEADERS)

    def _is_own(self, host: str) -> bool:
        """A stranger's name may be made to resolve to this computer (DNS rebinding); a numeric address cannot."""
        try:
            name = urlsplit(f"//{host}").hostname or ""
            return name in self._names or ipaddress.ip_address(name).is_loopback or bool(self._token)
        except ValueError:
            return False

    def _check_token(self, request: web.Request, expected: str) -> None:
        if request.path == "/" and secrets.compare_digest(_digest(request.query.get("token", "")), expected):
            welcome = web.HTTPSeeOther("/")  # takes the token out of the address bar
            welcome.set_cookie(self._cookie_name, expected, httponly=True, samesite="Lax", max_age=_COOKIE_S)
            raise welcome
        if not secrets.compare_digest(_digest(request.cookies.get(self._cookie_name, "")), _digest(expected)):
            raise web.HTTPUnauthorized(text="The console needs its token. Open the whole address that rtsep printed.")


def _is_same_origin(request: web.Request, host: str) -> bool:
    """Browsers name the origin of every POST and WebSocket. Other sites may link to the page, and no more."""
    if "Origin" in request.headers or request.method not in ("GET", "HEAD") or "Upgrade" in request.headers:
        return request.headers.get("Origin", "").lower() == f"http://{host.lower()}"
    return request.path == "/" or request.headers.get("Sec-Fetch-Site", "none") in ("same-origin", "none")


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode(errors="replace")).hexdigest()
