"""Audio files in and out. Audio is always float32, shaped (frames, channels), with the channels in WAV order."""

import io
import os
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path
from typing import Any, Self

import numpy as np
import soundfile
from numpy.typing import NDArray

from rtsep.errors import RtsepError
from rtsep.files.atomic import atomic_path, write_failure
from rtsep.files.decoders.decoder import Audio as Audio
from rtsep.files.decoders.decoder import Decoder
from rtsep.files.decoders.ffmpeg import open_ffmpeg
from rtsep.files.decoders.opening import open_file
from rtsep.files.decoders.piped import standard_input
from rtsep.files.decoders.sndfile import SndfileDecoder
from rtsep.files.encoders import CODECS, RawEncoder, SndfileEncoder, WavEncoder
from rtsep.files.held_file import HeldFile
from rtsep.files.pipes import RAW, STDIN, STDOUT, standard_output
from rtsep.files.raw_pcm import RawPcm
from rtsep.files.speakers import Speakers, checked_speakers
from rtsep.files.tags import Tags, parse_tags, read_tags
from rtsep.files.walk import walk_files
from rtsep.files.warning import warn

MAX_CHANNELS = 8
MIN_SAMPLERATE, MAX_SAMPLERATE = 8000, 192000
BLOCK_FRAMES = 65536
#: What to look for in a folder. A file given by name opens whatever it is called.
AUDIO_SUFFIXES = frozenset(
    {".wav", ".rf64", ".w64", ".flac", ".aif", ".aiff", ".aifc", ".caf", ".ogg", ".oga", ".opus", ".mp3"}
    | {".m4a", ".aac", ".wma", ".wv", ".mka", ".mp4", ".m4v", ".mov", ".mkv", ".webm", ".avi"}
    | {".wave", ".bwf", ".au", ".mp2", ".m4b", ".ac3", ".eac3", ".dts", ".ape", ".tta", ".mpc", ".dsf", ".amr", ".weba"}
)
OUTPUT_SUFFIXES = (".wav", *CODECS)

_LENGTH_TOLERANCE_S = 0.2  # a lossy file may state its length only roughly


class AudioReader:
    """Decodes a file a block at a time, without the encoder's delay and padding. NaN and infinite samples read as 0.

    The end is where `read` returns fewer frames than were asked for. Until `exact` is set, `frames` is only the best
    figure so far: the stated length, or 0, or how far the reading has come. Damage is logged as a warning.
    The file may be renamed or deleted meanwhile.
    """

    def __init__(
        self, path: Path, *, stream: int | None = None, most_channels: int = MAX_CHANNELS, held: HeldFile | None = None
    ) -> None:
        """`stream` picks one of several, as in a stem file. `held` is the file, if another reader has it open."""
        self.path, self._stream = Path(path), stream
        self._file, self._owns_file = held, held is None
        try:
            self._decoder = self._open()
        except BaseException:
            self._release()
            raise
        self._position, self._sought = 0, False
        self.samplerate, self.speakers = self._decoder.samplerate, self._decoder.speakers
        self.channels = len(self.speakers)
        self.frames, self.exact = self._decoder.frames, self._decoder.exact
        if self.channels > most_channels or not MIN_SAMPLERATE <= self.samplerate <= MAX_SAMPLERATE:
            self.close()
            raise RtsepError(
                f"{path} has {self.channels} channels at {self.samplerate} Hz. Convert it to at most "
                f"{most_channels} channels at {MIN_SAMPLERATE} to {MAX_SAMPLERATE} Hz."
            )

    def read(self, frames: int) -> Audio:
        try:
            block = self._decoder.read(frames)
        except soundfile.SoundFileError:
            self._fall_back(damaged=True)
            block = self._decoder.read(frames)
        if frames and not len(block) and not self._position and isinstance(self._decoder, SndfileDecoder):
            self._fall_back(damaged=False)  # some versions of libsndfile decode a good MP3 to nothing
            block = self._decoder.read(frames)
        if frames and not len(block) and not self._position:
            raise RtsepError(f"{self.path} holds no audio. Export or copy the file again.")
        self._position += len(block)
        if len(block):
            self._sought, self.frames = False, max(self.frames, self._position)
        if len(block) < frames:
            self._reach_end()
        block[~np.isfinite(block)] = 0
        return block

    def blocks(self, frames: int = BLOCK_FRAMES) -> Iterator[Audio]:
        """The rest of the file. From a pipe, a block is no longer than what has arrived."""
        while len(block := self.read(self.arrived(frames))):
            yield block

    def arrived(self, most: int) -> int:
        """`most`; or from a pipe, the frames that have arrived if they are fewer. It waits for the first."""
        return self._decoder.arrived(most)

    def seek(self, frame: int) -> None:
        """To the very frame, even one that lies past a `frames` that is not exact."""
        if max(frame, 0) == self._position:
            return
        self._position, self._sought = max(frame, 0), True
        try:
            self._decoder.seek(self._position)
        except soundfile.SoundFileError:
            self._fall_back(damaged=True)

    def measure(self) -> int:
        """Make `frames` exact. This may decode the whole file, but on the side: another thread may go on reading."""
        if not self.exact and self.path != STDIN:
            with AudioReader(self.path, stream=self._stream, most_channels=self.channels, held=self._file) as other:
                self.frames, self.exact = sum(map(len, other.blocks())), True
        return self.frames

    def tags(self) -> Tags:
        """With the cover."""
        source = standard_input() if self.path == STDIN else self.path
        if isinstance(source, Path):
            return read_tags(self._file.path if self._file else source, cover=True)
        return parse_tags(io.BytesIO(source.head), cover=True) or Tags()

    def close(self) -> None:
        self._decoder.close()
        self._release()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _open(self) -> Decoder:
        source = standard_input() if self.path == STDIN else self.path
        if not isinstance(source, Path):
            return source.decoder
        self._file = self._file or HeldFile(source)
        return open_file(self._file) if self._stream is None else open_ffmpeg(self._file, self._stream)

    def _release(self) -> None:
        if self._file and self._owns_file:
            self._file.close()

    def _reach_end(self) -> None:
        if self._sought:  # the end lies somewhere before this
            self.frames = min(self.frames, self._position)
            return
        self.frames, self.exact = self._position, True
        read_s, promised_s = self._position / self.samplerate, self._decoder.promised_frames / self.samplerate
        if promised_s - read_s > _LENGTH_TOLERANCE_S:
            warn(
                f"only {read_s:.1f} s of the {promised_s:.1f} s in {self.path} could be read. "
                "If it is damaged or cut short, export or copy it again."
            )
        elif self._decoder.damaged:
            warn(f"{self.path} is damaged or cut short, and some of it was left out. Export or copy it again.")

    def _fall_back(self, *, damaged: bool) -> None:
        """libsndfile stops at damage that ffmpeg reads past."""
        assert self._file
        decoder = open_ffmpeg(self._file)
        if (decoder.samplerate, len(decoder.speakers)) != (self.samplerate, self.channels):
            raise RtsepError(f"Cannot decode {self.path}: it is damaged. Export or copy the file again.")
        decoder.promised_frames, decoder.damaged = self._decoder.promised_frames, damaged
        self._decoder.close()
        self._decoder, self.exact = decoder, False
        decoder.seek(self._position)


def read_audio(path: Path, max_s: float | None = None) -> tuple[Audio, int]:
    """The whole file, or its first `max_s`, and its sample rate."""
    with AudioReader(path) as reader:
        if max_s is not None:
            return reader.read(round(max_s * reader.samplerate)), reader.samplerate
        return np.concatenate(list(reader.blocks())), reader.samplerate


def find_audio(paths: Iterable[Path]) -> list[Path]:
    """`paths` with each folder replaced by the audio files anywhere under it, sorted. Hidden ones are left out."""
    found: list[Path] = []
    for path in map(Path, paths):
        if not os.path.isdir(path):  # noqa: PTH112 (never raises; opening it will give the reason)
            found.append(path)
            continue
        if not (files := sorted(map(Path, walk_files(path, AUDIO_SUFFIXES)))):
            raise RtsepError(f"There is no audio in the folder {path}. Give a folder of WAV, FLAC, MP3 or such files.")
        found += files
    return found


def check_output_name(path: Path) -> None:
    if path != STDOUT and path.suffix.lower() not in OUTPUT_SUFFIXES:
        listed = f"{', '.join(OUTPUT_SUFFIXES[:-1])} or {OUTPUT_SUFFIXES[-1]}"
        raise RtsepError(f"Cannot write {path}: give a name that ends in {listed}.")


class AudioWriter:
    """Writes the format that the name asks for, or WAV to STDOUT. The file appears under its name only on `close`.

    As a context manager it leaves nothing behind after an error. WAV is float32 and never clips. For the others,
    `clipped_samples` is for the caller to report.
    """

    def __init__(
        self,
        path: Path,
        samplerate: int,
        channels: int,
        *,
        tags: Tags | None = None,
        speakers: Speakers | None = None,
    ) -> None:
        self.path = Path(path)
        self.clipped_samples = 0
        check_output_name(self.path)
        self._codec = codec = CODECS.get(self.path.suffix.lower())
        self._channels = channels
        shape = (samplerate, checked_speakers(speakers or (), channels), tags or Tags())
        if codec and len(codec.speakers_for(shape[1])) < channels:
            warn(f"{codec.name} holds two channels at most, so {channels} are mixed down. Write FLAC to keep them.")
        self._encoder: WavEncoder | RawEncoder | SndfileEncoder
        with self._explained(), ExitStack() as stack:
            if self.path == STDOUT and RAW.output_subtype:
                pcm = RawPcm(RAW.output_subtype, samplerate, 1 if RAW.input and RAW.input.channels == 1 else channels)
                self._encoder = RawEncoder(standard_output(), pcm)
            elif self.path == STDOUT:
                self._encoder = WavEncoder(standard_output(), *shape)
            elif codec:
                self._encoder = SndfileEncoder(stack.enter_context(atomic_path(self.path)), codec, *shape)
            else:
                self._encoder = WavEncoder(stack.enter_context(atomic_path(self.path)).open("wb"), *shape)
            stack.enter_context(closing(self._encoder))
            stack.push(self._finish)
            self._stack = stack.pop_all()

    def write(self, block: NDArray[np.floating[Any]]) -> None:
        audio = np.asarray(block, np.float32).reshape(len(block), self._channels)
        if self._codec:
            self.clipped_samples += int(np.count_nonzero(np.abs(audio) > 1))
            audio = np.clip(audio, -1, 1)
        with self._explained():
            self._encoder.write(audio)

    def close(self) -> None:
        self._stack.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: Any) -> None:
        self._stack.__exit__(*error)

    def _finish(self, failure: type[BaseException] | None, *_: object) -> None:
        if not failure:
            with self._explained():
                self._encoder.finish()

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except BrokenPipeError as error:
            raise RtsepError("The program that reads the output has ended, so the rest was not written.") from error
        except OSError as error:
            raise write_failure(self.path, error) from error
