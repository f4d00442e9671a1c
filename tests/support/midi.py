"""MIDI hardware for tests: a device on a JACK server, and a parameter store with no sound behind it."""

import subprocess
import sys
import threading
from pathlib import Path

from support.jack import wait_until

from rtsep.control import targets
from rtsep.model.parameters import ParameterStore

STEMS = ("vocals", "drums", "bass", "other")


def two_deck_store():
    """Every parameter that two decks of four sources have."""
    store = ParameterStore()
    deck = list(targets.PER_DECK)
    deck += [parameter.under(source) for source in STEMS for parameter in targets.PER_SOURCE]
    for parameter in (*deck, *(p.under("b") for p in deck), *targets.OF_THE_SESSION):
        store.add(parameter, lambda value: None)
    store.set_aliases({f"{b}source{n}": b + source for n, source in enumerate(STEMS, 1) for b in ("", "b.")})
    return store


class MidiDevice:
    """A controller with the JACK ports NAME:out and NAME:in. Messages are bytes in hex, such as "B0 07 7F"."""

    def __init__(self, server, name, messages_per_period=64):
        self.received = []
        self._queued = self.sent = 0
        script = Path(__file__).with_name("midi_device.py")  # -P, or jack.py beside it would hide the jack package
        command = [sys.executable, "-P", script, server.name, name, str(messages_per_period)]
        self._process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)
        assert self._process.stdout.readline() == "ready\n"
        self._reader = threading.Thread(target=self._read, daemon=True)
        self._reader.start()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        """Unplug it."""
        self._process.stdin.close()
        try:
            self._process.wait(15)
        except subprocess.TimeoutExpired:  # JACK can leave a closing client waiting when another has just gone
            self._process.kill()
            self._process.wait()
        self._reader.join()
        self._process.stdout.close()

    @property
    def is_sending(self):
        return self.sent < self._queued

    def send(self, *messages, wait=True):
        self._queued += len(messages)
        print(*messages, sep=",", file=self._process.stdin, flush=True)
        if wait:
            wait_until(lambda: not self.is_sending, "MIDI to be sent")

    def wait_for(self, message):
        """Wait until `message` has been received, and forget it and those before it."""
        wait_until(lambda: message in self.received, f"the reply {message}")
        del self.received[: self.received.index(message) + 1]

    def _read(self):
        for line in self._process.stdout:
            if line.startswith("sent"):
                self.sent += int(line.split()[1])
            else:
                self.received.append(line.strip())
