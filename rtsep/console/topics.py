"""The session's parts as plain data for the page. page_updates.py decides when each is sent."""

from collections.abc import Container
from dataclasses import asdict
from pathlib import Path

import numpy as np

from rtsep.console.context import ConsoleContext, Json
from rtsep.console.encoding import as_base64, decibels, levels_below
from rtsep.console.open_files import id_of
from rtsep.console.wording import caption_of
from rtsep.effects.insert_view import InsertView
from rtsep.engine.stream import Engine
from rtsep.mixer.channel import Channel
from rtsep.mixer.stage.channel import StageChannel
from rtsep.model.mixer_parameters import SOURCE_PARAMETERS
from rtsep.model.parameters import Parameter
from rtsep.model.preset import Preset
from rtsep.show.session import Session
from rtsep.tracks.manager import TrackManager
from rtsep.tracks.stem_types import REST, stem_type
from rtsep.tracks.waveform import Waveform

_FADER_TICKS_DB = (6, 0, -6, -12, -24, -40)
_SPECTRUM_OFFSET_DB = 160
_ACTIVE_RANGE_DB = 80  # an atom further below the strongest counts as off
_SPOKEN = ("voice", "speech")


def describe_parameter(parameter: Parameter) -> Json:
    ticks = [db for db in _FADER_TICKS_DB if parameter.taper == "fader" and db <= parameter.maximum]
    scale = {"ticks": [(db, parameter.to_position(db)) for db in ticks]}
    named = {"caption": caption_of(parameter.name)}
    return asdict(parameter) | scale | named | {"default_position": parameter.to_position(parameter.default)}


def describe_channel(channel: Channel, sources: tuple[str, ...], declared: Container[str]) -> Json:
    return {
        "prefix": channel.prefix,
        "title": ("Deck B" if channel.prefix else "Deck A") if channel.deck else "Input",
        "has_deck": channel.deck is not None,
        "is_stage": isinstance(channel, StageChannel),
        # Halfway through a change of preset, a source may lack some of its parameters.
        "sources": [source for source in sources if _is_declared(channel.prefix + source, declared)],
        "band_hz": np.round(engine.band_hz).tolist() if (engine := channel.engine) else None,
    }


def describe_insert(view: InsertView) -> Json:
    """A file goes by its name alone. The spec is left out, since it holds paths and the plugin's state."""
    files = [{"name": file.name, "label": file.label, "title": Path(file.path).name} for file in view.files]
    described = asdict(view) | {"slot": view.name, "files": files}
    del described["spec"]
    return described


def is_for_speech(preset: Preset) -> bool:
    """Whether its job is to take the noise from a spoken voice, which the simple view is for."""
    names = [source.name.casefold() for source in preset.sources]
    has_noise = any(stem_type(name) == REST for name in names) and preset.name.startswith(_SPOKEN)
    return any(name in _SPOKEN for name in names) and (has_noise or "noise" in names)


def gains(channel: Channel) -> dict[str, float]:
    """What the faders, mutes, solos and `reduction` leave of each source."""
    return {source: round(float(channel.faders.kept[bus]), 4) for source, bus in channel.bus_of.items()}


def history(session: Session) -> Json:
    return {"undo": session.history.to_undo, "redo": session.history.to_redo}


def capture(session: Session) -> Json | None:
    return asdict(progress) if (progress := session.capture.progress) else None


def library(track_manager: TrackManager) -> Json:
    """The shared cursor without its rows, which the page fetches as it scrolls."""
    cursor, analysis = track_manager.cursor, track_manager.analysis
    serial, view, progress = cursor.serial, cursor.view(count=0), analysis.progress()
    share = round(progress.running.share, 1) if progress and progress.running else 0
    return {
        **{name: getattr(view, name) for name in ("text", "sort", "descending", "playlist", "total", "index")},
        "serial": serial,
        "scanning": cursor.library.scanning,
        "playlists": list(cursor.library.playlist_sizes().items()),
        "target": cursor.target,
        "match": view.match and {"camelot": view.match.key and view.match.key.camelot, "bpm": view.match.bpm},
        "analysis": progress and {"done": progress.done, "total": progress.total, "share": share},
        "unanalysed": analysis.left_undone,
    }


def preparing(track_manager: TrackManager) -> dict[str, float]:
    return {id_of(job.path): round(job.share, 2) for job in track_manager.jobs()}


def waveform_of(context: ConsoleContext, number: int) -> Waveform | None:
    """The best so far. Asking for it is what has it split by the running preset."""
    loaded, preset = context.deck(number).loaded, context.session.preset
    return loaded.track.waveform(preset, preset.taught) if loaded else None


def status(context: ConsoleContext) -> Json:
    described = asdict(context.session.status())
    for channel in described["channels"]:
        if deck := channel["deck"]:
            path = deck.pop("path")
            deck["file"] = context.open_files.add(Path(path), is_track=True).id if path else None
    return described


def analysis(engine: Engine | None) -> Json | None:
    if not engine:
        return None
    activations = engine.activations()
    strongest = max(float(source.max()) for source in activations)
    return {
        "spectra": [as_base64(source) for source in decibels(engine.source_spectra()) + _SPECTRUM_OFFSET_DB],
        "activations": [as_base64(levels_below(strongest, source, _ACTIVE_RANGE_DB)) for source in activations],
    }


def _is_declared(target: str, declared: Container[str]) -> bool:
    return all(f"{target}.{parameter.name}" in declared for parameter in SOURCE_PARAMETERS)
