"""A private JACK server, and clients that feed, record and play MIDI to an rtsep process.

    from support.jack import jack_server  # noqa: F401

    def test_something(jack_server):
        live = jack_server.rtsep("live", "--midi", "virtual")
        probe = jack_server.probe()
        probe.send_midi([0xB0, 0, 0])
        sent, heard = probe.exchange(signal)

The server runs in synchronous mode, so a late client delays the cycle and no sample is lost.
"""

import collections
import fcntl
import os
import re
import secrets
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest

SAMPLERATE = 48000
PERIOD = 256
DEADLINE_S = 240  # the first start compiles the kernels


def wait_until(condition, what="the condition", timeout=30):
    """Poll until `condition()` is true, and return its value."""
    deadline = time.monotonic() + timeout
    while not (value := condition()):
        assert time.monotonic() < deadline, f"timed out waiting for {what}"
        time.sleep(0.02)
    return value


def delay_between(sent, heard):
    """The lag in frames at which `heard` best matches `sent`; both are (frames, channels)."""
    size = 2 * len(heard)
    spectrum = np.fft.rfft(heard[:, 0], size) * np.fft.rfft(sent[:, 0], size).conj()
    return int(np.argmax(np.fft.irfft(spectrum)[: len(heard)]))


class Server:
    """jackd with the dummy driver: 2 capture and 8 playback ports. Child processes find it through `environment`."""

    def __init__(self, folder):
        self.folder, self.log = folder, folder / "jackd.log"
        self.name, self._claim = _claim_name()
        self.environment = {
            "JACK_DEFAULT_SERVER": self.name,
            "JACK_NO_START_SERVER": "1",
            "JACK_NO_AUDIO_RESERVATION": "1",
        }
        self._commands, self._probes = [], []

    def start(self):
        options = f"-n {self.name} -R -P 70 -S -t 5000 -d dummy -r {SAMPLERATE} -p {PERIOD} -C 2 -P 8"
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        with self.log.open("ab") as log:
            command = ["jackd", *options.split()]
            self._process = subprocess.Popen(command, env=os.environ | self.environment, stdout=log, stderr=log)
        subprocess.run(["jack_wait", "-s", self.name, "-w", "-t", "30"], check=True, **quiet)

    def stop(self):
        """Stop the server alone, as if it had gone away; `start` brings it back."""
        while self._probes:
            self._probes.pop().close()
        end_process(self._process)

    def close(self):
        while self._probes:
            self._probes.pop().close()
        for command in self._commands:
            end_process(command.process)
        self.stop()
        self._claim.close()

    @contextmanager
    def frozen(self):
        self._process.send_signal(signal.SIGSTOP)
        try:
            yield
        finally:
            self._process.send_signal(signal.SIGCONT)

    def ports(self):
        listing = subprocess.run(["jack_lsp", "-s", self.name], capture_output=True, text=True, timeout=30)
        return listing.stdout.splitlines()

    def run(self, *command):
        options = {"capture_output": True, "text": True, "timeout": 30, "check": True}
        return subprocess.run(command, env=os.environ | self.environment, **options).stdout

    def connections(self, port):
        return [line.strip() for line in self.run("jack_lsp", "-c", port).splitlines() if line[0] == " "]

    def latency(self, port):
        """The most frames of capture latency, and of playback latency."""
        listing = self.run("jack_lsp", "-l", port)
        return tuple(int(re.search(rf"{way} latency = \[ \d+ (\d+)", listing)[1]) for way in ("capture", "playback"))

    def rtsep(self, *arguments, **options):
        """Start `rtsep ARGUMENTS --device system`, and wait until it says that it is running."""
        command = Command([*arguments, "--device", "system"], self, **options)
        self._commands.append(command)
        command.wait_for("Running", timeout=DEADLINE_S)
        return command

    def probe(self, outputs=2):
        """Connect to the running rtsep: to its inputs if it has any, and to its first `outputs` outputs."""
        self._probes.append(Probe(self.name, outputs))
        return self._probes[-1]


class Command:
    """An rtsep process. `output` is all that it has printed."""

    def __init__(self, arguments, server, **options):
        self._log = server.folder / f"rtsep-{secrets.token_hex(4)}.log"
        with self._log.open("wb") as log:
            self.process = subprocess.Popen(
                [sys.executable, "-m", "rtsep", *map(str, arguments)],
                env=os.environ | server.environment | {"PYTHONUNBUFFERED": "1"},
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                **options,
            )

    @property
    def output(self):
        return self._log.read_text(errors="replace")

    def wait_for(self, text, count=1, timeout=60):
        try:
            wait_until(lambda: self.output.count(text) >= count or self.process.poll() is not None, text, timeout)
        finally:
            assert self.output.count(text) >= count, self.output

    def stop(self, how=signal.SIGINT):
        """Interrupt it, check that it ends cleanly, and return its output."""
        self.process.send_signal(how)
        assert self.process.wait(30) == 0, self.output
        assert "Traceback" not in self.output, self.output
        return self.output


class Probe:
    """Two JACK clients in this process, one before rtsep in the graph and one after it, so they add no delay."""

    def __init__(self, server_name, outputs):
        import jack

        self._feeder, self._recorder = (
            jack.Client(name, servername=server_name, no_start_server=True) for name in ("feeder", "recorder")
        )
        self._audio_out = [self._feeder.outports.register(f"out_{i}") for i in range(2)]
        self._audio_in = [self._recorder.inports.register(f"in_{i}") for i in range(outputs)]
        self._midi_out = self._feeder.midi_outports.register("midi")
        self._midi_queue = collections.deque()
        self._to_send, self._to_hear = collections.deque(), collections.deque()
        self._feeder.set_process_callback(self._feed)
        self._recorder.set_process_callback(self._record)
        self._feeder.activate()
        self._recorder.activate()
        # With no path through rtsep, as in `play`, only this makes the feeder run first in every cycle.
        self._feeder.connect(self._feeder.outports.register("first"), self._recorder.inports.register("second"))
        for ours, theirs in zip(self._audio_out, self._feeder.get_ports("^rtsep:in_"), strict=False):
            self._feeder.connect(ours, theirs)
        for index, ours in enumerate(self._audio_in):
            self._recorder.connect(f"rtsep:out_{index}", ours)

    def exchange(self, audio):
        """Feed (frames, 2) to rtsep; return it, padded to whole periods, and what came out in the same cycles."""
        sent = np.pad(np.asarray(audio, np.float32), ((0, -len(audio) % PERIOD), (0, 0)))
        self._heard = []
        self._to_send.extend(sent.reshape(-1, PERIOD, 2))
        wait_until(lambda: len(self._heard) * PERIOD >= len(sent), "the recording", 60 + len(sent) / SAMPLERATE)
        return sent, np.concatenate(self._heard)

    def record(self, seconds):
        """The next `seconds` of rtsep's output, as (frames, outputs)."""
        return self.exchange(np.zeros((round(seconds * SAMPLERATE), 2)))[1]

    def send_midi(self, *messages, port="rtsep-midi:in"):
        """Send each message (a list of bytes) to a MIDI port, and wait until they have left."""
        wait_until(lambda: self._feeder.get_ports(f"^{port}$"), f"the MIDI port {port}")
        if not self._midi_out.is_connected_to(port):
            self._feeder.connect(self._midi_out, port)
            self.record(0.05)  # a connection takes effect in a later cycle
        self._midi_queue.extend(messages)
        wait_until(lambda: not self._midi_queue, "MIDI to be sent")

    def close(self):
        for client in (self._feeder, self._recorder):
            client.deactivate()
            client.close()

    def _feed(self, _frames):
        block = self._to_send.popleft() if self._to_send else None
        for channel, port in enumerate(self._audio_out):
            port.get_array()[:] = 0 if block is None else block[:, channel]
        if block is not None:
            self._to_hear.append(None)
        self._midi_out.clear_buffer()
        for _ in range(min(len(self._midi_queue), 64)):
            self._midi_out.write_midi_event(0, self._midi_queue.popleft())

    def _record(self, _frames):
        if self._to_hear:
            self._to_hear.popleft()
            self._heard.append(np.stack([port.get_array() for port in self._audio_in], axis=1))


def _claim_name():
    """JACK has room for eight servers, and one that was killed keeps its place until its name is used again."""
    for number in range(8):
        claim = Path(tempfile.gettempdir(), f"rtsep-test-{os.getuid()}-{number}.lock").open("w")  # noqa: SIM115
        try:
            fcntl.flock(claim, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            claim.close()
        else:
            return f"rtsep-test-{number}", claim
    raise RuntimeError("eight test servers are running already")


def end_process(process):
    process.terminate()
    try:
        process.wait(10)
    except subprocess.TimeoutExpired:
        process.kill()
        process.wait()


@pytest.fixture
def jack_server(tmp_path):
    """A running Server. It and every command that it started end with the test."""
    if not shutil.which("jackd"):
        (pytest.fail if os.environ.get("CI") else pytest.skip)("jackd is not installed")
    server = Server(tmp_path)
    server.start()
    yield server
    server.close()
