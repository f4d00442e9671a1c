"""`rtsep compile`: fill the cache of compiled kernels ahead of time, as when a container's image is built."""

import os
import sys
from collections.abc import Callable
from contextlib import nullcontext
from enum import StrEnum
from typing import Annotated, Literal

import typer

from rtsep.cli.printing import say
from rtsep.errors import RtsepError

_RATE, _MICS = 16000, ("one", "two")
_SHARE_OF_WORKERS = 0.75  # of the time; the rest goes to the kernels that Python calls directly


class CompiledPart(StrEnum):
    SEPARATION = "separation"
    LEARNING = "learning"
    MIXER = "mixer"


def compile_kernels(
    cpu: Annotated[
        Literal["x86-64-v2", "x86-64-v3", "x86-64-v4", "generic", "native"] | None,
        typer.Option(
            help="The processors that can use the result: x86-64-v3 is those with AVX2, and native is this model"
            " alone.  [default: x86-64-v3, or generic on ARM]"
        ),
    ] = None,
    only: Annotated[
        list[CompiledPart] | None,
        typer.Option(
            metavar="separation|learning|mixer",
            help="Separation is for Python and `rtsep separate`, and the mixer for all that plays. Repeatable.",
        ),
    ] = None,
) -> None:
    """Compile now, so that no later start waits. The cache may then be read-only, and move to another machine."""
    target = _choose_target(cpu)

    from rtsep.cli.compile_progress import showing_progress
    from rtsep.compiled import cache
    from rtsep.compiled.precompile import build_compiled

    if cache.writable_root() != cache.cache_root():
        raise RtsepError(f"Cannot write in {cache.cache_root()}. Set NUMBA_CACHE_DIR to a writable folder.")
    cache.build_for_own_target()
    cache.is_first_announcement()  # the bar below is that announcement
    parts = set(only or CompiledPart)
    steps = [step for part, step in _EXERCISES if part in parts]
    with showing_progress(f"Compiling for {target}", f"Compiling for {target}.") as report:
        build_compiled(
            lambda: _build(parts), progress=lambda: nullcontext(lambda share: report(share * _SHARE_OF_WORKERS))
        )
        for done, step in enumerate(steps, 1):
            step()
            report(1 - (1 - _SHARE_OF_WORKERS) * (1 - done / len(steps)))
    if cache.unsaved:
        raise RtsepError(f"Some of the code could not be written to {cache.cache_root()}. Free some space there.")
    say(f"Compiled for {target} into {cache.cache_root()}")


def _choose_target(cpu: str | None) -> str:
    """numba reads it from the environment when it is imported, here and in the workers."""
    from rtsep.compiled.processors import LEVELS, host_levels

    if cpu == "native":
        return "this processor"
    usable = host_levels()
    level = cpu or next(level for level in usable if level != "x86-64-v4")
    if level not in usable:
        raise RtsepError(f"This machine cannot run code for {level}, so it cannot compile it. Give --cpu {usable[0]}.")
    os.environ.update(NUMBA_CPU_NAME=level, NUMBA_CPU_FEATURES=LEVELS[level])
    return level


def _build(parts: set[CompiledPart]) -> None:
    """Make what has kernels of its own, and run nothing."""
    from rtsep.engine.stream import Engine
    from rtsep.model.library import load_shipped_preset
    from rtsep.separator import Separator

    Separator(mics=_MICS)
    presets = [load_shipped_preset(name) for name in ("stems", "karaoke", "voice", "flexible")]
    for preset in presets:
        Engine(preset, samplerate=_RATE, channels=2)
    if CompiledPart.MIXER in parts:
        from rtsep.devices.audio_setup import AudioSetup
        from rtsep.devices.jack_stream import callback_addresses
        from rtsep.model.stage import name_mics
        from rtsep.show.session import Session
        from rtsep.show.setup import Setup

        callback_addresses()
        Session(presets[0], samplerate=_RATE).close()
        Session(presets[0], samplerate=_RATE, decks=True, setup=Setup(audio=AudioSetup(talkover=True))).close()
        Session(name_mics(_MICS), samplerate=_RATE).close()
        if sys.platform == "linux":
            from rtsep.devices.pipewire.node import process_address
            from rtsep.devices.pulse.simple import run_address

            process_address()
            run_address()


def _separate() -> None:
    import numpy as np

    from rtsep.denoiser import Denoiser
    from rtsep.separator import Separator

    for kind in (np.int16, np.float32):
        Denoiser().process(np.zeros(1, kind))
    for separator in (Separator(), Separator(mics=_MICS)):
        separator.process(np.zeros((1, 2)))


def _learn() -> None:
    import numpy as np

    from rtsep.engine.offline import separate_whole
    from rtsep.model.library import load_class
    from rtsep.model.preset import combine
    from rtsep.separator import Separator

    noise = np.random.default_rng(0).standard_normal((2, _RATE, 1), np.float32)
    Separator("voice", samplerate=_RATE, sources={"noise": noise[0], "room": noise[1]})
    Separator(samplerate=_RATE, sources={"one": noise[0], "two": noise[1]})
    separate_whole(combine("plain", [load_class("dog")]), noise[0], _RATE)


def _mix() -> None:
    from rtsep.effects.formats import compile_native
    from rtsep.model.library import load_shipped_preset
    from rtsep.show.session import Session

    for decks in (False, True):
        with Session(load_shipped_preset("stems"), samplerate=_RATE, decks=decks, live=False) as session:
            session.process(1)
    compile_native()


_EXERCISES: list[tuple[CompiledPart, Callable[[], None]]] = [
    (CompiledPart.SEPARATION, _separate),
    (CompiledPart.LEARNING, _learn),
    (CompiledPart.MIXER, _mix),
]


def register(app: typer.Typer) -> None:
    app.command("compile")(compile_kernels)
