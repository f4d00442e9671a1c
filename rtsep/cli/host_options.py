"""The flags for the mixer and the audio device."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from rtsep.errors import RtsepError, suggest

if TYPE_CHECKING:
    from rtsep.devices.audio_setup import AudioSetup
    from rtsep.mixer.routing import Routing
    from rtsep.show.session import Session

_VIRTUAL = "virtual"


@dataclass(frozen=True)
class MixerOptions:
    gain: Annotated[
        list[str] | None, typer.Option(metavar="SOURCE=DB", help="Set a source's fader, or the master's. Repeatable.")
    ] = None
    mute: Annotated[list[str] | None, typer.Option(metavar="SOURCE", help="Silence a source. Repeatable.")] = None
    fx: Annotated[
        list[str] | None,
        typer.Option(
            metavar="SOURCE=SPEC",
            help="Put a plugin on a source, deck_a, deck_b or the master: its name, or lv2:URI, ladspa:LABEL or"
            " vst3:PATH, then ,NAME=VALUE for its parameters and files, ,preset=NAME or ,isolate=on. Repeat for a"
            " chain.",
        ),
    ] = None

    def apply(self, session: "Session") -> None:
        from rtsep.effects.spec import split_fx

        def checked(source: str, parameter: str) -> str:
            if (name := f"{source.strip()}.{parameter}") not in session.parameters:
                sources = (channel.prefix + source for channel in session.channels for source in channel.sources)
                raise RtsepError(f"There is no source '{source}'. {suggest(source, sources)}")
            return name

        for flag in self.gain or ():
            source, decibels = _split("--gain", flag, "vocals=-6")
            session.parameters.set(checked(source, "gain"), decibels.casefold().removesuffix("db"))
        for source in self.mute or ():
            session.parameters.set(checked(source, "mute"), 1)
        for flag in self.fx or ():
            session.add_effect(*split_fx(flag))


@dataclass(frozen=True)
class DeviceOptions:
    device: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="The audio device, by a part of its name. `rtsep devices` lists them."),
    ] = None
    output: Annotated[str | None, typer.Option(metavar="NAME", help="The device for output alone.")] = None
    buffer: Annotated[
        int | None,
        typer.Option(
            metavar="FRAMES",
            help="The device's block. Raise it if the sound drops out. On JACK the server sets it.",
        ),
    ] = None
    samplerate: Annotated[int | None, typer.Option(metavar="HZ", help="Default: the device's own rate.")] = None
    route: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME=CHANNELS",
            help="Send the master, the cue, deck_a, deck_b or a source to one or two output channels, as in"
            " cue=3,4; or a source to a virtual microphone of its own, as in noise=virtual. Repeatable.",
        ),
    ] = None
    talkover: Annotated[
        str | None,
        typer.Option(metavar="CHANNEL", help="With decks: open a microphone over them, on this input, such as 1."),
    ] = None
    record: Annotated[Path | None, typer.Option(metavar="FILE.wav", help="Record the master.")] = None
    record_stems: Annotated[Path | None, typer.Option(metavar="DIR", help="Record each source.")] = None
    duration: Annotated[float | None, typer.Option(metavar="S", help="Stop after this many seconds.")] = None
    virtual_mic: Annotated[
        bool | None,
        typer.Option(help="Send the mix to 'rtsep microphone', which any program can choose, and not to the output."),
    ] = None
    monitor: Annotated[bool | None, typer.Option(help="With --virtual-mic, play the mix on the output too.")] = None
    name: Annotated[
        str | None,
        typer.Option("--name", metavar="NAME", help="What JACK or PipeWire calls this rtsep.  [default: rtsep]"),
    ] = None
    connect: Annotated[
        bool | None, typer.Option(help="With --no-connect, leave the JACK or PipeWire ports for you to connect.")
    ] = None
    wait: Annotated[bool, typer.Option("--wait", help="If the device is not there yet, wait for it.")] = False

    def __post_init__(self) -> None:
        if self.duration is not None and not self.duration > 0:
            raise RtsepError(f"--duration cannot be {self.duration:g}: give a number of seconds above 0.")

    def audio(self) -> "AudioSetup":
        from rtsep.devices.audio_setup import BUFFER, SAMPLERATE, AudioSetup, checked_name

        own = [name for name, target in self._routes().items() if target == _VIRTUAL]
        if "cue" in own:
            raise RtsepError("The cue cannot be virtual. Give it channels of the output, as in --route cue=1,2.")
        return AudioSetup(
            input=self.device,
            output=self.output or self.device,
            samplerate=None if self.samplerate is None else int(SAMPLERATE.check(self.samplerate)),
            buffer=None if self.buffer is None else int(BUFFER.check(self.buffer)),
            virtual_mic="master" in own or self.virtual_mic,
            monitor=self.monitor,
            name=None if self.name is None else checked_name("--name", self.name),
            connect=self.connect,
            virtual_sources=tuple(name for name in own if name != "master") or None,
            talkover=None if self.talkover is None else True,
        )

    def routing(self) -> "Routing":
        from rtsep.mixer.routing import Routing, check_channels

        played = {name: target for name, target in self._routes().items() if target != _VIRTUAL}
        routes = {name: check_channels(f"--route {name}", numbers) for name, numbers in played.items()}
        inputs = () if self.talkover is None else check_channels("--talkover", self.talkover)
        return Routing(inputs, routes.pop("master", ()), routes.pop("cue", ()), routes)

    @property
    def routed(self) -> set[str]:
        return set(self._routes())

    def _routes(self) -> dict[str, str]:
        routes: dict[str, str] = {}
        for name, target in (_split("--route", flag, "vocals=3,4") for flag in self.route or ()):
            if routes.setdefault(name.casefold(), target.casefold()) != target.casefold():
                raise RtsepError(f"--route {name} is given twice. Give it once, with one or two channels, as in 3,4.")
        return routes


@dataclass(frozen=True)
class InputOptions:
    input: Annotated[str | None, typer.Option(metavar="NAME", help="The device for input alone.")] = None
    input_channels: Annotated[
        str | None,
        typer.Option(
            metavar="CHANNELS",
            help="Two channels, as in 3,4, or one, which is heard on both sides. With --mics, one for each.",
        ),
    ] = None
    virtual_speaker: Annotated[
        bool | None, typer.Option(help="Take the input from 'rtsep speaker', which any program can play into.")
    ] = None

    def __post_init__(self) -> None:
        if self.virtual_speaker and self.input:
            raise RtsepError("--virtual-speaker is the input. Leave out either it or --input.")

    @property
    def virtual_speaker_is_on(self) -> bool | None:
        """None leaves it to the scene."""
        return False if self.input else self.virtual_speaker


def _split(flag: str, text: str, example: str) -> tuple[str, str]:
    name, equals, value = text.partition("=")
    if not (name.strip() and equals):
        raise RtsepError(f"{flag} cannot be '{text}': write it like {flag} {example}.")
    return name.strip(), value.strip()
