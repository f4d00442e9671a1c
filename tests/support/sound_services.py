"""A local server that behaves as the documents of Openverse and Freesound say that they do."""

import io
import json
import threading
from contextlib import suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, urlsplit

import soundfile

KEY = "s3cretKEYs3cretKEY"
OPENVERSE = "/v1/audio/"
FREESOUND = "/apiv2/search/"


class SoundServices:
    """Both services on one loopback port. `script[path]` lists replies that are sent before the proper ones."""

    def __init__(self):
        self.sounds = []
        self.files = {}
        self.script = {}
        self.requests = []
        self._server = ThreadingHTTPServer(("127.0.0.1", 0), _RequestHandler)
        self._server.services = self
        self.url = f"http://127.0.0.1:{self._server.server_port}"
        threading.Thread(target=self._server.serve_forever, args=(0.02,), daemon=True).start()

    def close(self):
        self._server.shutdown()
        self._server.server_close()

    def stand_in(self, monkeypatch):
        """Make rtsep, and the commands that a test starts, use this server and no other."""
        monkeypatch.setenv("RTSEP_OPENVERSE_URL", self.url + OPENVERSE)
        monkeypatch.setenv("RTSEP_FREESOUND_URL", self.url + FREESOUND)
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        monkeypatch.delenv("FREESOUND_API_KEY", raising=False)
        monkeypatch.delenv("RTSEP_SAMPLES", raising=False)
        monkeypatch.delenv("RTSEP_CONTACT", raising=False)

    def add(self, title, audio=None, samplerate=44100, *, seconds=2.0, url=None, size=1000, **fields):
        number = len(self.sounds) + 1
        if audio is not None:
            encoded = io.BytesIO()
            soundfile.write(encoded, audio, samplerate, format="MP3")
            self.files[f"/previews/{number}.mp3"] = encoded.getvalue()
        url = url or f"{self.url}/previews/{number}.mp3"
        self.sounds.append(
            {"id": number, "title": title, "seconds": seconds, "url": url, "size": size, "fields": fields}
        )

    def requests_to(self, path):
        return [request for request in self.requests if request["path"] == path]

    def answer(self, path, query, headers):
        """(status, headers, body), where the body is bytes, JSON data, or a function that writes the whole reply."""
        self.requests.append({"path": path, "query": query, "headers": headers})
        if self.script.get(path):
            return self.script[path].pop(0)
        if path == OPENVERSE:
            return self._openverse(query)
        if path == FREESOUND:
            return self._freesound(query, headers)
        return (200, {}, self.files[path]) if path in self.files else (404, {}, {"detail": "Not found."})

    def _page(self, words, query, default_size):
        found = [sound for sound in self.sounds if all(w in sound["title"].lower() for w in words.lower().split())]
        page, size = int(query.get("page", 1)), int(query.get("page_size", default_size))
        return found[(page - 1) * size : page * size], len(found), page, size

    def _openverse(self, query):
        sounds, count, page, size = self._page(query["q"], query, 20)
        if size > 20 or page * size > 240:
            return 401, {}, {"detail": "Anonymous requests may not page that far."}
        results = [
            {
                "title": sound["title"],
                "url": sound["url"],
                "foreign_landing_url": f"{self.url}/sounds/{sound['id']}",
                "creator": f"author{sound['id']}",
                "license": "by-sa",
                "license_version": "4.0",
                "filesize": sound["size"],
                "duration": sound["seconds"] and round(sound["seconds"] * 1000),
                **sound["fields"],
            }
            for sound in sounds
        ]
        return 200, {}, {"result_count": count, "page_count": -(-count // size), "page": page, "results": results}

    def _freesound(self, query, headers):
        if headers.get("Authorization") != f"Token {KEY}":
            return 401, {}, {"detail": "Invalid token."}
        sounds, count, page, size = self._page(query["query"], query, 15)
        if page > 1 and not sounds:
            return 404, {}, {"detail": "Not found."}
        fields = query.get("fields", "id,name,tags,username,license").split(",")
        results = [
            {
                "name": sound["title"],
                "username": f"author{sound['id']}",
                "license": "http://creativecommons.org/licenses/by-nc/3.0/",
                "url": f"{self.url}/sounds/{sound['id']}/",
                "duration": sound["seconds"],
                "previews": {"preview-hq-mp3": sound["url"]},
                "gen_ai_preference": "no-gen-ai",
            }
            for sound in sounds
        ]
        results = [None, *({field: result.get(field) for field in fields} for result in results)]
        following = f"{self.url}{FREESOUND}?page={page + 1}" if page * size < count else None
        return 200, {}, {"count": count, "next": following, "previous": None, "results": results}


class _RequestHandler(BaseHTTPRequestHandler):
    def do_GET(self):
        address = urlsplit(self.path)
        status, headers, body = self.server.services.answer(address.path, dict(parse_qsl(address.query)), self.headers)
        with suppress(ConnectionError):  # rtsep hangs up on a reply that is too large or too slow
            if callable(body):
                body(self.wfile)
                return
            body = body if isinstance(body, bytes) else json.dumps(body).encode()
            self.send_response(status)
            for name, value in ({"Content-Length": len(body)} | headers).items():
                self.send_header(name, str(value))
            self.end_headers()
            self.wfile.write(body)

    def log_message(self, *arguments):
        pass
