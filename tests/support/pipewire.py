"""A private PipeWire with no hardware, and the means to play through it and look at its links.

    def test_something(pipewire):
        pipewire.rtsep("live", "--virtual-mic")
        sent, heard = pipewire.exchange(signal, into="mic", out_of="rtsep-microphone")

It starts with "Microphone" (node mic) and "Speakers" (node speakers), which are the defaults.
"""

import json
import os
import secrets
import shutil
import signal
import subprocess
import tempfile
from pathlib import Path

import numpy as np
import pytest
import soundfile
from support.jack import DEADLINE_S, Command, end_process, wait_until

SINK, SOURCE = "Audio/Sink", "Audio/Source/Virtual"

_PROGRAMS = ("pipewire", "wireplumber", "pipewire-pulse", "pw-cli", "pw-cat", "pactl")
_CONFIGURATION = {
    "pipewire/pipewire.conf.d/test.conf": """
        context.properties = {
            default.clock.quantum = QUANTUM
            vm.overrides = { default.clock.min-quantum = 32 }
            support.dbus = false
        }""",
    # WirePlumber 0.4 reads these two, and later ones the third.
    "wireplumber/main.lua.d/89-test.lua": """
        default_access.properties["enable-flatpak-portal"] = false
        for _, one in pairs({ alsa_monitor, v4l2_monitor, libcamera_monitor }) do one.enable = function() end end
        """,
    "wireplumber/bluetooth.lua.d/89-test.lua": """
        for _, monitor in pairs({ bluez_monitor, bluez_midi_monitor }) do monitor.enable = function() end end
        """,
    "wireplumber/wireplumber.conf.d/test.conf": """
        wireplumber.profiles = { main = {
            hardware.audio = disabled hardware.bluetooth = disabled hardware.video-capture = disabled
            support.portal-permissionstore = disabled support.reserve-device = disabled
        } }""",
}


class PipeWireServer:
    """Child processes find it through `environment`."""

    def __init__(self, quantum=1024):
        self.folder = Path(tempfile.mkdtemp(prefix="rtsep-pw-"))  # a socket's path has to be short
        for name, text in _CONFIGURATION.items():
            (path := self.folder / "config" / name).parent.mkdir(parents=True, exist_ok=True)
            path.write_text(text.replace("QUANTUM", str(quantum)))
        self.environment = {
            "XDG_RUNTIME_DIR": str(self.folder),
            "XDG_CONFIG_HOME": str(self.folder / "config"),
            "XDG_STATE_HOME": str(self.folder / "state"),
            "PIPEWIRE_RUNTIME_DIR": str(self.folder),
            "PIPEWIRE_REMOTE": "pipewire-0",
            "PULSE_SERVER": f"unix:{self.folder}/pulse/native",
            "JACK_NO_START_SERVER": "1",
            "DBUS_SESSION_BUS_ADDRESS": "disabled:",
            "DBUS_SYSTEM_BUS_ADDRESS": "disabled:",
        }
        self.samplerate = 48000
        self._daemons, self._others = [], []

    def start(self, devices=True):
        self._daemons.append(self._spawn("pipewire"))
        wait_until(lambda: self.run("pw-cli", "info", "0", check=False), "PipeWire")
        self._daemons.append(self._spawn("wireplumber"))
        if devices:
            self.plug("speakers", "Speakers", SINK, priority=1000)
            self.plug("mic", "Microphone", SOURCE, priority=2000)
            wait_until(lambda: self.run("pw-metadata").count("default.audio.s") == 2, "the defaults")

    def start_pulse(self):
        self._daemons.append(self._spawn("pipewire-pulse"))
        wait_until(lambda: self.run("pactl", "info", check=False), "PulseAudio's protocol")

    def stop(self):
        """The server alone; `start` brings it back, with its first devices."""
        while self._daemons:
            end_process(self._daemons.pop(0))

    def close(self):
        for process in self._others:
            end_process(process)
        self.stop()
        shutil.rmtree(self.folder, ignore_errors=True)

    def run(self, *command, check=True):
        options = {"env": os.environ | self.environment, "capture_output": True, "text": True, "timeout": 60}
        result = subprocess.run(list(map(str, command)), **options)
        assert not (check and result.returncode), result.stderr
        return "" if result.returncode else result.stdout

    def spawn(self, *command):
        """It ends with the server."""
        self._others.append(self._spawn(*command))
        return self._others[-1]

    def rtsep(self, *arguments, until="Running"):
        command = Command(arguments, self)
        self._others.append(command.process)
        command.wait_for(until, timeout=DEADLINE_S)
        return command

    def plug(self, node, description, kind, *, positions="FL,FR", priority=500, **more):
        properties = {
            "factory.name": "support.null-audio-sink",
            "node.name": node,
            "node.description": description,
            "media.class": kind,
            "audio.position": positions,
            "priority.session": priority,
            "priority.driver": priority,
            "object.linger": True,
        }
        self.run("pw-cli", "create-node", "adapter", json.dumps(properties | more))
        wait_until(lambda: len(self.ports(node, "-i")) == len(positions.split(",")), f"the ports of {node}")

    def unplug(self, node):
        self.run("pw-cli", "destroy", node)

    def choose_default(self, kind, node):
        """As the desktop's sound settings do. `kind` is "sink" or "source"."""
        self.run("pw-metadata", 0, f"default.configured.audio.{kind}", json.dumps({"name": node}), "Spa:String:JSON")
        wait_until(lambda: f'"{node}"' in self.run("pw-metadata", 0, f"default.audio.{kind}"), "the new default")

    def force(self, setting, value):
        """The clock's "rate" or "quantum"."""
        self.run("pw-metadata", "-n", "settings", 0, f"clock.force-{setting}", value)
        self.samplerate = value if setting == "rate" else self.samplerate

    def ports(self, node, way):
        return [name for name in self.run("pw-link", way).split("\n") if name.startswith(f"{node}:")]

    def serial(self, node):
        """It changes if the node is made again. None if it is not there."""
        lines = [line.strip() for line in self.run("pw-cli", "ls", "Node").splitlines()]
        named = f'node.name = "{node}"'
        before = lines[: lines.index(named)] if named in lines else []
        return next((line for line in reversed(before) if line.startswith("object.serial")), None)

    @property
    def version(self):
        (core,) = (one["info"] for one in self._dump() if one["type"].endswith(":Core"))
        return tuple(int(part) for part in core["version"].split(".")[:2])

    def nodes(self):
        return [one["info"] for one in self._dump() if one["type"].endswith(":Node")]

    def latency_frames(self, port, direction):
        """What a port such as "rtsep:out_0" states in frames, upstream ("Output") or downstream ("Input")."""
        (node, name), everything = port.split(":"), self._dump()
        (number,) = (one["id"] for one in everything if one["info"].get("props", {}).get("node.name") == node)
        for info in (one["info"] for one in everything if one["type"].endswith(":Port")):
            if (info["props"].get("node.id"), info["props"].get("port.name")) == (number, name):
                stated = [one for one in info["params"].get("Latency", ()) if one["direction"] == direction]
                return stated[0]["maxRate"] if stated else None
        return None

    def links(self):
        """As (output port, input port), each like "mic:capture_FL"."""
        links, port = set(), None
        for line in self.run("pw-link", "--links").splitlines():
            if "|->" in line:
                links.add((port, line.partition("|->")[2].strip()))
            elif "|<-" not in line:
                port = line.strip()
        return links

    def route(self):
        """The nodes that feed rtsep, and those that it feeds."""
        pairs = [(source.partition(":")[0], target.partition(":")[0]) for source, target in self.links()]
        return {a for a, b in pairs if b == "rtsep"}, {b for a, b in pairs if a == "rtsep"}

    def wait_for_route(self, inputs, outputs):
        try:
            wait_until(lambda: self.route() == (set(inputs), set(outputs)), "the links")
        finally:
            assert self.route() == (set(inputs), set(outputs))

    def exchange(self, audio, *, into, out_of, sides=2):
        """Play mono `audio` into a node. Returns it as it was sent, and the left channel of another node, in step."""
        tag, rate = secrets.token_hex(3), self.samplerate
        played, recorded = self.folder / f"{tag}-played.wav", self.folder / f"{tag}-recorded.wav"
        soundfile.write(played, np.pad(audio, (0, rate // 4)), rate, "FLOAT")
        # They ask for no short quantum, and stand still until they have a link.
        options = ["--target", 0, "--latency", 8192, "--properties"]
        layout = ["--rate", rate, "--channels", 2, "--format", "f32"]
        recorder = self.spawn("pw-cat", "--record", *layout, *options, f"{{ node.name = ear-{tag} }}", recorded)
        player = self.spawn("pw-cat", "--playback", *options, f"{{ node.name = mouth-{tag} }}", played)
        ears = wait_until(lambda: len(ports := self.ports(f"ear-{tag}", "-i")) == 2 and ports, "the recorder")
        (mouth,) = wait_until(lambda: self.ports(f"mouth-{tag}", "-o"), "the player")
        inputs = self.ports(into, "-i")[:sides] if into else []
        (for_sent, for_heard), links, relay = ears, [], f"relay-{tag}"
        # From PipeWire 1.2 on, links to and from pw-cat add a quantum. Both signals pass a relay, to gain the same.
        # An earlier server needs none, and would resample it at a second rate.
        if relayed := self.version >= (1, 2):
            self.plug(relay, "Relay", f"{SINK}/Internal", priority=0, **{"node.driver": False})
            outputs = wait_until(lambda: len(ports := self.ports(relay, "-o")) == 2 and ports, "the relay")
            (for_sent, for_heard), links = self.ports(relay, "-i"), list(zip(outputs, ears, strict=True))
        links.append((self.ports(out_of, "-o")[0], for_heard))
        for link in (*links, *((mouth, port) for port in (*inputs, for_sent))):
            self.run("pw-link", *link)
        player.wait(60 + len(audio) / rate)
        recorder.send_signal(signal.SIGINT)
        recorder.wait(30)
        if relayed:
            self.unplug(relay)
        sent, heard = soundfile.read(recorded, dtype="float32")[0].T
        return sent, heard

    def _dump(self):
        """It may print changes after the first list."""
        return [one for one in json.JSONDecoder().raw_decode(self.run("pw-dump"))[0] if one.get("info")]

    def _spawn(self, *command):
        with (self.folder / f"{command[0]}.log").open("ab") as log:
            environment = os.environ | self.environment
            return subprocess.Popen(list(map(str, command)), env=environment, stdout=log, stderr=log)


def delay_and_gain(sent, heard):
    """In frames, and as an amplitude. They are taken from the best-matching twentieth, since dropouts do happen."""
    size = 2 * len(heard)
    delay = int(np.argmax(np.fft.irfft(np.fft.rfft(heard, size) * np.fft.rfft(sent, size).conj())[: len(heard) // 2]))
    pieces = zip(np.array_split(sent[: len(sent) - delay], 20), np.array_split(heard[delay:], 20), strict=True)
    fits = [(a @ b / (a @ a), a, b) for a, b in pieces if a @ a > 0.01 * (sent @ sent) and b.any()]
    gain, _, _ = min(fits, key=lambda fit: np.abs(fit[2] - fit[0] * fit[1]).max(), default=(0.0, None, None))
    return delay, float(gain)


@pytest.fixture(autouse=True)
def no_desktop(tmp_path, monkeypatch):
    """Keep every test away from the sound server of the desktop that it runs on."""
    monkeypatch.setenv("PIPEWIRE_REMOTE", str(tmp_path / "no-pipewire"))
    monkeypatch.setenv("PULSE_SERVER", f"unix:{tmp_path}/no-pulseaudio")


@pytest.fixture
def pipewire(no_desktop, monkeypatch):
    """A running server, which this process finds too. It and all that it started end with the test."""
    if missing := [program for program in _PROGRAMS if not shutil.which(program)]:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{missing[0]} is not installed")
    server = PipeWireServer()
    for name, value in server.environment.items():
        monkeypatch.setenv(name, value)
    try:
        server.start()
        yield server
    finally:
        server.close()
