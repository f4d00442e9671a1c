"""What one open page is told: a set of topics, each sent when it differs from what that page has."""

import secrets
import time
from collections.abc import Iterable
from dataclasses import asdict

from rtsep.console import topics
from rtsep.console.context import ConsoleContext, Json
from rtsep.console.wording import caption_of
from rtsep.control import scene_remainder
from rtsep.model.parameters import Parameter
from rtsep.model.preset import MAX_SOURCES
from rtsep.notices import Notice
from rtsep.show.stage.mics import describe_stage
from rtsep.tracks.waveform import Waveform

_LISTS_EVERY_S = 1.0  # they come from the disk
_EARLIER_NOTICES = 5
_FRAME_S, _CALM_FRAME_S = 1 / 30, 1 / 20


class PageUpdates:
    def __init__(self, context: ConsoleContext) -> None:
        self._context = context
        self._watched = {"analysis"}
        self._sent: Json = {}
        self._sent_values: dict[str, float] = {}
        self._parameters: dict[str, Parameter] = {}
        self._layout_key: object = None
        self._presets: list[str] = []
        self._scenes: list[str] = []
        self._tracks: list[Json] = []
        self._separator = ""
        self._lists_due_s = 0.0
        self._waveforms: dict[int, tuple[Waveform | None, str | None]] = {}
        earlier = context.session.notices()
        self._last_notice = max((notice.serial for notice in earlier), default=0)
        # A warning from the start, such as that of a plugin that crashed, comes before any page is open.
        events = [notice for notice in earlier if notice.level != "info" and not notice.lasts][-_EARLIER_NOTICES:]
        lasting = [notice for notice in context.session.lasting_notices() if notice.serial <= self._last_notice]
        self._earlier = [self._describe(notice) for notice in (*events, *lasting)]

    @property
    def period_s(self) -> float:
        """Only the spectrogram needs every frame: the page moves the waveforms by its own clock."""
        return _FRAME_S if "analysis" in self._watched else _CALM_FRAME_S

    def watch(self, wanted: Iterable[str]) -> None:
        """Say which of the costly topics are on show: "analysis", "meters", "decks" and "stage"."""
        self._watched = set(wanted)

    def news(self) -> Json:
        """The topics that changed, in the order in which the page needs them."""
        session = self._context.session
        current = (
            self._lists() | self._layout() | self._midi() | self._mix() | self._decks() | {"earlier": self._earlier}
        )
        news = {name: topic for name, topic in current.items() if name not in self._sent or topic != self._sent[name]}
        self._sent |= news
        news |= self._changed_values()
        if notices := session.notices(self._last_notice):
            self._last_notice = notices[-1].serial
            news["notices"] = [self._describe(notice) for notice in notices]
        lasting = [notice.serial for notice in session.lasting_notices()]
        if notices or lasting != self._sent.get("lasting"):  # one may be over before the page has heard of it
            news["lasting"] = self._sent["lasting"] = lasting
        if "analysis" in self._watched:
            engines = [None if session.connection.silent else channel.engine for channel in session.channels]
            news["analysis"] = list(map(topics.analysis, engines))
        if "stage" in self._watched:
            news["stage"] = describe_stage(session)
        if "meters" in self._watched:
            news["meters"] = {
                slot: readings for rack in session.mixer.racks for slot, readings in rack.meters().items()
            }
        return news | {"status": topics.status(self._context)}

    def _describe(self, notice: Notice) -> Json:
        text, age_s = self._context.for_page(notice.text), round(time.monotonic() - notice.time_s)
        return {"serial": notice.serial, "level": notice.level, "text": text, "lasting": notice.lasts, "age_s": age_s}

    def _layout(self) -> Json:
        session = self._context.session
        sources = [channel.sources for channel in session.channels]
        inserts = [view for rack in session.mixer.racks for view in rack.views()]
        key = (session.parameters.revision, sources, inserts, [channel.engine is None for channel in session.channels])
        if key == self._layout_key:
            return {}
        self._layout_key, self._sent_values = key, {}
        self._parameters = {parameter.name: parameter for parameter in session.parameters}
        channels = zip(session.channels, sources, strict=True)
        return {
            "limits": {"sources": MAX_SOURCES},
            "parameters": {name: topics.describe_parameter(parameter) for name, parameter in self._parameters.items()},
            "inserts": [topics.describe_insert(view) for view in inserts],
            "channels": [topics.describe_channel(*pair, self._parameters) for pair in channels],
        }

    def _changed_values(self) -> Json:
        """A value comes with its control's position and its text, so that the page need not know tapers or units."""
        changed = {
            name: value
            for name, value in self._context.session.parameters.values().items()
            if name in self._parameters and value != self._sent_values.get(name)
        }
        if not changed:
            return {}
        self._sent_values |= changed
        return {
            "texts": {name: self._parameters[name].format(value) for name, value in changed.items()},
            "values": {name: (value, self._parameters[name].to_position(value)) for name, value in changed.items()},
        }

    def _lists(self) -> Json:
        session, open_files, scenes = self._context.session, self._context.open_files, self._context.controls.scenes
        title = session.presets.title
        if time.monotonic() >= self._lists_due_s or title not in self._presets:
            self._lists_due_s = time.monotonic() + _LISTS_EVERY_S
            self._presets, self._scenes = session.presets.titles(), scenes.names()
            self._separator = session.track_manager.separator_name if session.track_manager else ""
            open_files.add_tracks(path for deck in session.decks for path in deck.paths)
        if len(self._tracks) != len(open_files.tracks()):
            self._tracks = [file.describe() for file in open_files.tracks()]
        other_devices = scene_remainder.describe(scenes.waiting_devices()) if self._context.device_settings else ""
        return {
            "presets": {
                "names": self._presets,
                "current": title,
                "learned": session.presets.learned,
                "is_saved": session.presets.is_saved,
                "is_for_speech": topics.is_for_speech(session.preset),
            },
            "scenes": {"names": self._scenes, "current": scenes.current, "other_devices": other_devices},
            "tracks": self._tracks,
            "separator": self._separator,
        }

    def _midi(self) -> Json:
        midi = self._context.controls.midi
        question = None
        if last := midi.remapping:
            lost = " and ".join(map(caption_of, last.lost))
            question = f"{last.mapping.address} now sets {caption_of(last.mapping.target)}, and no longer {lost}."
        return {
            "midi_remapping": question,
            "midi_ports": [asdict(port) for port in midi.status()],
            "midi": {"learning": midi.learning, "bindings": midi.bindings(), "waiting": midi.waiting()},
        }

    def _mix(self) -> Json:
        session, device_settings = self._context.session, self._context.device_settings
        return {
            "gains": [topics.gains(channel) for channel in session.channels],
            "destinations": device_settings.destinations() if device_settings else {},
            "history": {
                name: title and self._context.for_page(title) for name, title in topics.history(session).items()
            },
            "stems_loaded": [bool((now := deck.loaded) and now.track_buffer.stems) for deck in session.decks],
            "capture": topics.capture(session),
            "capture_outcome": asdict(outcome) if (outcome := session.capture.outcome) else None,
        }

    def _decks(self) -> Json:
        if not (track_manager := self._context.session.track_manager) or "decks" not in self._watched:
            return {}
        return {
            "library": topics.library(track_manager),
            "preparing": topics.preparing(track_manager),
            "waveforms": [self._waveform_mark(number) for number in range(len(self._context.session.decks))],
        }

    def _waveform_mark(self, number: int) -> str | None:
        """It changes when there is a new waveform to fetch."""
        waveform = topics.waveform_of(self._context, number)
        if number not in self._waveforms or self._waveforms[number][0] is not waveform:
            self._waveforms[number] = (waveform, secrets.token_hex(4) if waveform else None)
        return self._waveforms[number][1]
