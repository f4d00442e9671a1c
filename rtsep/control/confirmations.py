"""The questions that come before a press that would stop the music, silence a routed output or lose work."""

import re
from collections.abc import Mapping

from rtsep.decks.status import DeckStatus
from rtsep.mixer.channel import Channel
from rtsep.mixer.routing import DECKS
from rtsep.model.mixer_parameters import CROSSFADER, RECORD_PARAMETERS, SILENCE_DB
from rtsep.show.outputs import describe_silenced, fed_outputs
from rtsep.show.session import Session
from rtsep.show.setup import Setup
from rtsep.tracks.stem_types import stem_type

_RECORDINGS = {parameter.name for parameter in RECORD_PARAMETERS}
_LAST_S = 5
_USUAL_BPM = 120
_LEVELS = ("master.gain", "volume", "b.volume", CROSSFADER.name)


def confirmation_to_set(session: Session, name: str, value: float) -> str | None:
    """For the mixer's and the decks' parameters. A control that only does what it is named for asks nothing."""
    if name in _RECORDINGS:
        return "Stop the recording?" if not value and session.parameters.get(name) else None
    number = int(name.startswith("b.") and bool(session.decks))  # on a stage, b may be a microphone
    own = name.removeprefix("b.") if number else name
    if own in ("acapella", "instrumental") or own.endswith(".solo"):
        return _confirmation_to_isolate(session, session.channels[number], own) if value else None
    return _confirmation_for_deck(session, number, own, value) if session.decks else None


def confirmation_to_load(session: Session, number: int) -> str | None:
    deck = session.decks[number].status()
    return f"Deck {'AB'[number]} is playing {deck.title}. Load another track?" if deck.playing else None


def confirmation_to_quit(session: Session) -> str | None:
    status = session.status()
    playing = any(deck.status().playing for deck in session.decks) if session.decks else status.connected
    unsaved = [version.title for version in session.presets.versions() if not (version.is_saved or version.superseded)]
    reasons = {
        "the sound stops": playing,
        "the recording ends": status.recording_s is not None,
        "a capture is lost": session.capture.progress,
        f"'{unsaved[-1] if unsaved else ''}' is lost, since no scene or preset keeps it": unsaved,
    }
    losses = [reason for reason, holds in reasons.items() if holds]
    return f"Quit? Then {', and '.join(losses)}." if losses else None


def confirmation_to_recall(session: Session, name: str, setup: Setup) -> str | None:
    if silenced := session.silenced_by(setup):
        return f"The scene {name} silences {silenced}. Recall it?"
    store = session.parameters
    given = {key.casefold(): value for key, value in setup.parameters.items()}
    after = {key: store[key].check(given.get(key, store[key].default)) for key in _LEVELS if key in store}
    heard_now, heard_after = (
        any(_is_heard(session, levels, channel) for channel in session.channels) for levels in (store.values(), after)
    )
    if heard_now and not heard_after:
        return f"The faders of the scene {name} shut out what is playing. Recall it?"
    return None


def _confirmation_for_deck(session: Session, number: int, name: str, value: float) -> str | None:
    if name in ("seek", "jump", "beat_jump"):
        return _confirmation_to_move(session.decks[number].status(), name, value)
    if name in ("load", "load_playlist", "next", "previous"):
        deck = session.decks[number].status()
        if name == "previous" and deck.playing:
            return f"Deck {'AB'[number]} is playing {deck.title}. Go back?"
        return confirmation_to_load(session, number) if name.startswith("load") or deck.track < deck.tracks else None
    if name == "back_to_cue" and _is_heard(session, session.parameters.values(), session.channels[number]):
        return f"Deck {'AB'[number]} is on the master. Stop it?"
    if cue := re.fullmatch(r"clear_cue(\d)", name):
        is_set = session.decks[number].status().cues_s[int(cue[1]) - 1] is not None
        return f"Erase cue point {cue[1]} of deck {'AB'[number]}?" if is_set else None
    if name == "grid_reset" and session.decks[number].status().track:
        return f"Drop your corrections to the beat grid of deck {'AB'[number]}?"
    return None


def _confirmation_to_move(deck: DeckStatus, name: str, value: float) -> str | None:
    if name == "seek":
        goal_s = value * deck.duration_s
    else:
        goal_s = deck.position_s + value * (1 if name == "jump" else 60 / (deck.track_bpm or _USUAL_BPM))
    ends = deck.playing and deck.duration_s and goal_s > max(deck.duration_s - _LAST_S, deck.position_s)
    return "That is the end of the track. Go there?" if ends else None


def _confirmation_to_isolate(session: Session, channel: Channel, name: str) -> str | None:
    """A solo silences the other sources on their own outputs too, where whoever presses it may not hear that."""
    sources, store, routing = channel.sources, session.parameters, session.mixer.routing
    voices = [source for source in sources if stem_type(source) == "vocals"] or sources[:1]
    if name.endswith(".solo"):
        if any(store.get(f"{channel.prefix}{source}.solo") for source in sources):
            return None
        leaving = [source for source in sources if f"{source}.solo" != name]
    else:
        leaving = [source for source in sources if (source in voices) == (name == "instrumental")]
    before = fed_outputs(routing, sources)
    after = {key: numbers for key, numbers in before.items() if key not in [channel.prefix + left for left in leaving]}
    silenced = describe_silenced(before, after)
    return f"{name.rpartition('.')[2].capitalize()} silences {silenced}. Turn it on?" if silenced else None


def _is_heard(session: Session, levels: Mapping[str, float], channel: Channel) -> bool:
    """Whether it plays, and the faders in `levels` let it reach the master or an external mixer."""
    is_external = bool(channel.deck and session.mixer.routing.outputs_of(DECKS[bool(channel.prefix)]))
    on_master = levels["master.gain"] > SILENCE_DB and levels.get(CROSSFADER.name) != (-1 if channel.prefix else 1)
    is_playing = not channel.deck or channel.deck.status().playing
    return is_playing and levels[f"{channel.prefix}volume"] > SILENCE_DB and (is_external or on_master)
