"""Turn many files into stems at once. One that fails does not stop the others."""

import os
import signal
import sys
import threading
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor, as_completed
from contextlib import AbstractContextManager
from dataclasses import dataclass
from math import log10
from pathlib import Path

from rich.console import Console
from rich.progress import Progress

from rtsep.cli.printing import notify
from rtsep.errors import RtsepError
from rtsep.files.audio import Audio, AudioReader, find_audio
from rtsep.files.names import file_name_from
from rtsep.files.pipes import STDIN, STDOUT, input_path
from rtsep.files.playlist import expand_playlists
from rtsep.files.stems import file_identity, stem_folders, write_stems
from rtsep.files.tags import Tags

#: Takes the share of a file that is done, and raises once the batch is interrupted.
Report = Callable[[float], None]


@dataclass(frozen=True)
class StemBlocks:
    names: Sequence[str]
    samplerate: int
    channels: int
    frames: int  # roughly
    blocks: Iterable[Audio]  # each (sources, frames, channels)
    tags: Tags | None = None  # for stems whose channels are not the input's; else its tags and speakers are read


Split = Callable[[Path, Report], AbstractContextManager[StemBlocks]]


def gather_inputs(paths: Iterable[Path], output: Path) -> list[Path]:
    """The files, the tracks of the playlists and the audio in the folders, each once."""
    files: dict[str, Path] = {}
    paths = list(map(input_path, paths))
    if paths.count(STDIN) > 1:
        raise RtsepError("Only one input can be a pipe. Give the others as files.")
    output = Path(os.path.realpath(output))
    for path in expand_playlists(paths):
        holds_output = Path(os.path.realpath(path)) in output.parents  # then earlier stems lie in it
        for file in find_audio([path]):
            real = os.path.realpath(file)
            if not (holds_output and output in Path(real).parents):
                files.setdefault(real, file)
    if not files:
        raise RtsepError(f"All the audio is inside the output folder {output}. Choose another with -o.")
    return list(files.values())


def run_batch(
    inputs: Sequence[Path], split: Split, output: Path, *, suffix: str, examples: Iterable[Path], workers: int
) -> None:
    """Write output/<input's name>/<source><suffix>, never over one of `inputs` or `examples`.

    If `output` is STDOUT, there must be one input that gives one stem.
    """
    protected = {file_identity(path) for path in [*inputs, *examples]} - {None}
    interrupted = threading.Event()
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that it too leaves no half-written file
    progress = Progress(console=Console(stderr=True, soft_wrap=True), transient=True, disable=not sys.stderr.isatty())
    bar = progress.add_task("Separating", total=len(inputs))

    def export(path: Path, folder: Path) -> None:
        done = 0.0

        def report(share: float) -> None:
            nonlocal done
            if interrupted.is_set():
                raise CancelledError
            progress.advance(bar, min(share, 1) - done)
            done = min(share, 1)

        try:
            with split(path, report) as stems:
                names = [file_name_from(f"{name}{suffix}") for name in stems.names]
                _write(path, stems, [STDOUT if output == STDOUT else folder / name for name in names], protected)
        except MemoryError:
            raise RtsepError(f"{path} is too long to hold in memory. Cut it into shorter files.") from None
        finally:
            report(1)

    failures = 0
    # The kernels and the decoders release the GIL, so threads fill the cores and share one preset.
    with progress, ThreadPoolExecutor(workers) as pool:
        try:
            jobs = [pool.submit(export, *pair) for pair in zip(inputs, stem_folders(inputs, output), strict=True)]
            for job in as_completed(jobs):
                if isinstance(error := job.exception(), RtsepError) and len(inputs) > 1:
                    notify(f"rtsep: {error}")
                    failures += 1
                elif error:
                    raise error
        finally:
            interrupted.set()
            pool.shutdown(cancel_futures=True)
    if failures:
        raise RtsepError(f"{failures} of {len(inputs)} files failed, for the reasons above.")


def _write(path: Path, stems: StemBlocks, targets: list[Path], protected: set[tuple[int, int] | None]) -> None:
    if targets.count(STDOUT) > 1:
        raise RtsepError(f"A pipe takes one stem. Add --only with one of {', '.join(stems.names)}, or use rtsep remix.")
    for target in targets:
        if file_identity(target) in protected:
            raise RtsepError(f"The stems of {path} would overwrite the input {target}. Choose another folder with -o.")
    tags, speakers = stems.tags, None
    if tags is None:
        with AudioReader(path) as original:
            tags, speakers = original.tags(), original.speakers
    titled = [tags.for_stem(name, path) for name in stems.names]
    gain = write_stems(targets, stems.blocks, stems.samplerate, stems.channels, tags=titled, speakers=speakers)
    lowered = f" (all turned down by {-20 * log10(gain):.2f} dB, or they would clip)" if gain < 1 else ""
    notify(f"{path} -> {STDOUT if STDOUT in targets else targets[0].parent}: {', '.join(stems.names)}{lowered}")
