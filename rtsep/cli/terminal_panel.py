"""Draw the terminal view: one line per source, then the master, the health of the stream and the keys."""

import math
import textwrap

from rich.console import Console
from rich.text import Text

from rtsep.cli.printing import printable
from rtsep.control.controls import Controls
from rtsep.control.keyboard import Keyboard, Shortcut
from rtsep.decks.status import DeckStatus
from rtsep.model.mixer_parameters import SILENCE_DB
from rtsep.show.session import Session
from rtsep.show.status import ChannelStatus, Latency, Status
from rtsep.tracks.library_cursor import LibraryView

_NAME_WIDTH = 13
_BESIDE_METER = 54  # the columns that a source's line needs for all but its meter
_METER_ZONES = ((-12.0, "green"), (-3.0, "yellow"), (0.0, "red"))  # each up to this level in dB
_HIGH_LOAD = 0.7
_ARROWS = {"up": "↑", "down": "↓", "left": "←", "right": "→"}
_KEY_NAMES = {" ": "space", "\t": "tab", "\x12": "ctrl-r"}
_ENGINE_SETTINGS = ("sparsity", "step_size", "block_size", "isolation", "guide")
_TONE_SETTINGS = ("volume", "trim", "eq_low", "eq_mid", "eq_high", "filter")  # shown once they are moved
_GRID_STATES = {"analysing": "finding the beat", "none": "no steady beat"}


def describe_latency(latency: Latency) -> str:
    known = f"algorithm {latency.algorithm_ms:.1f} + buffer {latency.buffer_ms:.1f}"
    plugins = f" + plugins {latency.plugins_ms:.1f}" if latency.plugins_ms else ""
    return f"Latency {latency.total_ms:.1f} ms = {known} + device {latency.device_ms:.1f} (est.){plugins}"


def describe_health(status: Status) -> str:
    return f"load {status.load:.0%}, peak {status.peak_load:.0%}, xruns {status.xruns}"


class TerminalPanel:
    def __init__(self, session: Session, controls: Controls, keyboard: Keyboard) -> None:
        self._session = session
        self._controls = controls
        self._keyboard = keyboard

    def render(self, console: Console, *, resting: bool = False) -> Text:
        """A picture that is `resting` will stay for long, so it leaves out all that moves."""
        status, width = self._session.status(), console.width
        frame = _Frame(self._session, self._controls.midi.waiting(), self._keyboard.selection, width, console.encoding)
        frame.resting = resting
        top = [Text(), frame.heading(status, self._controls.scenes.current)]
        bottom = [*frame.master(status), *frame.health(status), *frame.controllers(self._controls)]
        bottom += frame.library(self._controls.browser.recent_view())
        bottom += frame.question(self._keyboard.question)
        bottom += frame.help(self._keyboard.shortcuts(), self._keyboard.shows_all_keys)
        channels = [line for channel in status.channels for line in frame.channel(channel)]
        room = max(console.height - len(top) - len(bottom), 1)
        if len(channels) > room:  # keep the selected source and the help in sight
            selected = next((row for row, line in enumerate(channels) if line.plain.startswith(">")), 0)
            start = min(max(selected - room // 2, 0), len(channels) - room)
            channels = channels[start : start + room]
        lines = [*top, *channels, *bottom]
        for line in lines:
            line.truncate(width, overflow="crop")
        return Text("\n", no_wrap=True).join(lines)


class _Frame:
    """One moment's values, and the lines that show them."""

    def __init__(
        self, session: Session, waiting: dict[str, float], selection: tuple[str, str], width: int, encoding: str
    ):
        self._session, self._store = session, session.parameters
        self._values = session.parameters.values()
        self._waiting = waiting
        self._selection = selection
        self._width = width
        self._encoding = encoding
        self._unicode = encoding.startswith("utf")
        self.resting = False

    def heading(self, status: Status, scene: str | None) -> Text:
        presets, badges = self._session.presets, Text()
        _badge(badges, "NO AUDIO DEVICE", "red", not status.connected)
        _badge(badges, f"REC {_clock(status.recording_s or 0)}", "red", status.recording_s is not None)
        if progress := self._session.capture.progress:
            heard = f" {progress.heard_s:.0f}/{progress.wanted_s:.0f} s" if progress.phase == "listening" else ""
            _badge(badges, self._clean(f"{progress.phase.upper()}: {progress.source}{heard}"), "magenta", True)
        can_undo = ", u undoes" if self._session.history.to_undo else ""
        _badge(badges, f"CHANGED{can_undo}", "magenta", bool(presets.learned))
        parts = [presets.title, f"{status.samplerate / 1000:g} kHz", status.device, scene and f"scene {scene}"]
        line = Text.assemble(("rtsep  ", "bold"))
        room = max(self._width - line.cell_len - badges.cell_len, 8)
        return line + self._fitted(", ".join(part for part in parts if part), room) + badges

    def channel(self, channel: ChannelStatus) -> list[Text]:
        prefix = channel.prefix
        if channel.deck:
            title = self._deck("B" if prefix else "A", channel.deck)
        else:
            title = self._metered(Text("Input", "bold"), channel.input_peak)
            title.append(self._reduction(channel))
        for name in ("acapella", "instrumental", "bypass"):
            _badge(title, name.upper(), "cyan", bool(self._values.get(prefix + name)))
        if channel.deck and not channel.deck.track and self._selection[0] != prefix:
            return [title]
        strips = [self._strip(prefix, number, *entry) for number, entry in enumerate(channel.peaks.items(), 1)]
        pace = [self._pace(channel, channel.deck)] if channel.deck and channel.deck.track else []
        return [title, *pace, *strips, *self._settings(channel)]

    def master(self, status: Status) -> list[Text]:
        left = self._metered(Text("Master", "bold"), status.master_peak[0])
        left.append(_decibels(self._values.get("master.gain", 0.0)))
        _badge(left, "LIMIT", "red", status.limiting and not self.resting)
        right = self._metered(Text(), status.master_peak[1])
        if "crossfader" in self._values:
            place = round(4 * (self._values["crossfader"] + 1))
            right.append(f"  A {'-' * place}|{'-' * (8 - place)} B")
        right.append(f"  {self._values.get('tempo', 0):.1f} BPM", "dim")
        return [left, right]

    def health(self, status: Status) -> list[Text]:
        if self.resting:
            return [Text("The meters rest to save power. Enter wakes them."), Text(describe_latency(status.latency))]
        load = Text(describe_health(status).capitalize(), "yellow" if status.peak_load > _HIGH_LOAD else "")
        _badge(load, f"OVERLOAD: {status.overload}", "red", bool(status.overload))
        _badge(load, "PYTHON CALLBACK", "yellow", not status.compiled)
        return [load, Text(describe_latency(status.latency))]

    def controllers(self, controls: Controls) -> list[Text]:
        ports = [
            Text(self._clean(port.port), "green")
            if port.connected
            else Text(self._clean(f"{port.port} (unplugged)"), "red")
            for port in controls.midi.status()
        ]
        lines = [Text("MIDI ") + Text(", ").join(ports)] if ports else []
        if name := controls.midi.learning:
            lines.append(Text(self._clean(f"Move a control for {name}"), "cyan"))
        elif self._waiting:
            hints = (f"{name} {self._way_to_turn(name)}" for name in self._waiting)
            lines.append(Text(self._clean(f"To take over, move: {', '.join(hints)}"), "yellow"))
        return lines

    def library(self, view: LibraryView | None) -> list[Text]:
        if not view or not (view.rows or view.playlist):
            return []
        lines = [Text(self._clean(f"{view.playlist or 'Library'}  {view.index + 1}/{view.total}  {view.text}"), "bold")]
        for index, row in enumerate(view.rows, view.start):
            line = Text(f" {'*' if index == view.index else ' '} {f'{row.bpm:.1f}' if row.bpm else '':>5} ")
            line.append(f"{row.camelot:>3} " if row.camelot else "    " * any(other.camelot for other in view.rows))
            line.append(self._fitted(" - ".join(filter(None, (row.artist, row.title))), max(self._width - 30, 12)))
            line.stylize("reverse" if index == view.index else "")
            lines.append(line.append(" prepared" * row.prepared + " played" * row.played, "dim"))
        return lines

    def question(self, question: str | None) -> list[Text]:
        return [Text(line, "bold yellow") for line in textwrap.wrap(self._clean(question or ""), self._width)]

    def help(self, shortcuts: list[Shortcut], everything: bool) -> list[Text]:
        lines = [Text()]
        for shortcut in shortcuts:
            if everything or shortcut.essential:
                item = Text.assemble((self._key_names(shortcut), "bold cyan"), f" {shortcut.help}  ")
                if lines[-1].cell_len + item.cell_len - 2 > self._width:
                    lines.append(Text())
                lines[-1].append(item)
        return lines

    def _deck(self, letter: str, deck: DeckStatus) -> Text:
        line = Text.assemble((f"Deck {letter}  ", "bold"))
        if not deck.track:
            return line.append("empty", "dim")
        line.append("playing" if deck.playing else "paused ", "green" if deck.playing else "yellow")
        line.append(f" {_clock(deck.position_s)} / {_clock(deck.duration_s)}  {deck.track}/{deck.tracks} ")
        line.append(self._fitted(deck.title, max(self._width - line.cell_len - 22, 12)))
        _badge(line, "LOOP", "cyan", bool(self._values.get("b.loop" if letter == "B" else "loop")))
        return line

    def _pace(self, channel: ChannelStatus, deck: DeckStatus) -> Text:
        def is_on(name: str) -> bool:
            return bool(self._values.get(channel.prefix + name))

        line = Text(f"    {f'{deck.bpm:.2f} BPM' if deck.bpm else _GRID_STATES.get(deck.grid, '')}")
        line.append(f"  {deck.camelot} {deck.key}" * bool(deck.key))
        line.append(f"  speed {100 * (deck.speed - 1):+.1f}%")
        line.append(
            f"  {channel.separation}{', preparing' * deck.preparing}", "" if channel.separation == "live" else "green"
        )
        _badge(line, "SYNC", "green" if deck.following else "yellow", is_on("sync"))
        _badge(line, "KEY LOCK", "cyan", is_on("key_lock"))
        _badge(line, "SLIP", "yellow", is_on("slip"))
        _badge(line, "CUE", "cyan", is_on("headphones"))
        return line.append(self._reduction(channel))

    def _reduction(self, channel: ChannelStatus) -> str:
        reduction_db = self._values.get(f"{channel.prefix}reduction")
        now = "" if self.resting else f", now {channel.removed_db:.0f}"
        return f"  reduction {reduction_db:g} dB{now}" if reduction_db else ""

    def _settings(self, channel: ChannelStatus) -> list[Text]:
        names = (*_ENGINE_SETTINGS, *_TONE_SETTINGS)
        values = {name: self._values[channel.prefix + name] for name in names if channel.prefix + name in self._values}
        engine = [name for name in _ENGINE_SETTINGS if name in values and channel.prefix + name not in channel.idle]
        tone = [name for name in _TONE_SETTINGS if values.get(name)]
        lines = ["  ".join(f"{name} {values[name]:.2g}" for name in group) for group in (engine, tone)]
        return [Text(f"    {line}", "dim") for line in (lines[0] or "the live engine is idle", lines[1]) if line]

    def _strip(self, prefix: str, number: int, source: str, peak: float) -> Text:
        def value(name: str) -> float:
            return self._values.get(f"{prefix}{source}.{name}", 0.0)

        selected = (prefix, source) == self._selection
        label = Text(f"{'>' if selected else ' '} {number} ") + self._fitted(source, _NAME_WIDTH)
        label.stylize("bold" if selected else "")
        line = self._metered(label, peak).append(_decibels(value("gain")))
        for name, colour in (("mute", "red"), ("solo", "yellow"), ("cue", "cyan"), ("capture", "magenta")):
            _badge(line, name.upper(), colour, bool(value(name)))
        _badge(line, "LEARNED", "magenta", source in self._session.presets.learned)
        if outputs := self._session.mixer.routing.outputs_of(prefix + source):
            line.append(f" out {','.join(map(str, outputs))}", "dim")
        for name in ("filter", "pan", "echo"):
            if value(name):
                line.append(f" {name} {value(name):.1f}", "dim")
        return line

    def _metered(self, label: Text, peak: float) -> Text:
        cells = min(max(self._width - _BESIDE_METER, 8), 60)
        level_db = 20 * math.log10(peak) if peak > 0 else SILENCE_DB
        line = Text().append(label).append(" " * (_NAME_WIDTH + 5 - label.cell_len))
        if self.resting:
            return line.append(" " * cells)
        lit = 0
        for top_db, colour in _METER_ZONES:
            reach = max(round(cells * (1 - min(level_db, top_db) / SILENCE_DB)), lit)
            line.append(("■" if self._unicode else "#") * (reach - lit), colour)
            lit = reach
        return line.append(("·" if self._unicode else ".") * (cells - lit), "dim")

    def _way_to_turn(self, name: str) -> str:
        return "up" if self._waiting[name] < self._store[name].to_position(self._store.get(name)) else "down"

    def _key_names(self, shortcut: Shortcut) -> str:
        if self._unicode and shortcut.keys[0] in _ARROWS:
            return "".join(_ARROWS[key] for key in shortcut.keys)
        return " ".join(_KEY_NAMES.get(key, key) for key in shortcut.keys)

    def _clean(self, text: str) -> str:
        return printable(text, self._encoding)

    def _fitted(self, text: str, width: int) -> Text:
        fitted = Text(self._clean(text))
        fitted.truncate(width, overflow="ellipsis" if self._unicode else "crop")
        return fitted


def _badge(line: Text, label: str, colour: str, shown: bool) -> None:
    if shown:
        line.append(" ").append(label, f"bold reverse {colour}")


def _decibels(gain_db: float) -> str:
    return f" {'off':>8}" if gain_db <= SILENCE_DB else f" {gain_db:+5.1f} dB"


def _clock(seconds: float) -> str:
    return f"{int(seconds // 60)}:{int(seconds % 60):02}"
