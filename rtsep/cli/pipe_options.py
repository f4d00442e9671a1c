"""The flags for bare samples on the standard input and output."""

from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Literal

import typer

from rtsep.errors import RtsepError

#: From ffmpeg's names to libsndfile's.
_SUBTYPES = {
    **{f"s{bits}le": f"PCM_{bits}" for bits in (16, 24, 32)},
    **{"f32le": "FLOAT", "u8": "PCM_U8", "mulaw": "ULAW", "alaw": "ALAW"},
}


@dataclass(frozen=True)
class PipeOptions:
    raw: Annotated[
        Literal["s16le", "s24le", "s32le", "f32le", "u8", "mulaw", "alaw"] | None,
        typer.Option(help="Pipes carry bare samples of this kind, in and out, instead of WAV."),
    ] = None
    samplerate: Annotated[
        int | None, typer.Option(min=8000, max=192000, metavar="HZ", help="The rate of a --raw input.")
    ] = None
    channels: Annotated[
        int | None, typer.Option(min=1, max=16, help="The channels of a --raw input.  [default: 1]")
    ] = None

    def apply(self, inputs: Collection[Path], output: Path) -> None:
        from rtsep.files.pipes import RAW, STDIN, STDOUT
        from rtsep.files.raw_pcm import RawPcm

        if (self.samplerate or self.channels) and not (self.raw and STDIN in inputs):
            raise RtsepError("--samplerate and --channels describe bare samples from a pipe. Give - and --raw s16le.")
        if not self.raw:
            return
        if STDIN in inputs:
            if not self.samplerate:
                raise RtsepError("Bare samples do not tell their rate. Add it, as in --samplerate 16000.")
            RAW.input = RawPcm(_SUBTYPES[self.raw], self.samplerate, self.channels or 1)
        elif output != STDOUT:
            raise RtsepError("--raw is for pipes. Give - as the input or the output, as in `- < call.pcm`.")
        RAW.output_subtype = _SUBTYPES[self.raw]
