"""Teach a preset from a take, in another process, so that the interpreter stays free for the controls."""

import multiprocessing
import os
import signal
from collections import deque
from dataclasses import dataclass, replace
from multiprocessing.connection import Connection
from multiprocessing.process import BaseProcess

from rtsep.errors import RtsepError
from rtsep.files.audio import Audio
from rtsep.learn.capture_gain import CaptureGain
from rtsep.model.preset import Credit, Preset

_REMEMBERED = 3  # captures hold their audio, and an undo rarely goes further back


@dataclass(frozen=True)
class _CaptureResult:
    """A second take of a source replaces the first, so each capture starts again from the same preset."""

    start: Preset
    takes: dict[str, Audio]
    result: Preset


class CaptureLearner:
    def __init__(self, samplerate: int) -> None:
        self._samplerate = samplerate
        self._capture_results: deque[_CaptureResult] = deque(maxlen=_REMEMBERED)
        self._process: BaseProcess | None = None

    def teach(self, preset: Preset, source: str, audio: Audio) -> tuple[Preset, CaptureGain]:
        """`preset` after hearing `source` alone, and whether that is better. It gains the source if it had none."""
        before = next((last for last in self._capture_results if last.result.sources == preset.sources), None)
        start, takes = (before.start, before.takes | {source: audio}) if before else (preset, {source: audio})
        if source in preset.source_names:
            result, gain = self._run_process(start, takes, source, preset)
        else:
            result, gain = self._run_process(preset, {source: audio}, source, preset)
        result = replace(result, name=preset.name)
        # A take that did not help by itself still counts towards a soundcheck.
        if gain.is_better or (source in start.source_names and not gain.is_noise):
            self._capture_results.appendleft(_CaptureResult(start, takes, result if gain.is_better else preset))
        return result, gain

    def close(self) -> None:
        if process := self._process:
            process.kill()

    def _run_process(
        self, preset: Preset, takes: dict[str, Audio], source: str, running: Preset
    ) -> tuple[Preset, CaptureGain]:
        context = multiprocessing.get_context("spawn")  # a fork would copy the audio server's threads
        ours, theirs = context.Pipe()
        process = context.Process(target=_learn_in_child, args=(theirs,))
        process.start()
        self._process = process
        theirs.close()
        try:
            ours.send((preset, takes, self._samplerate, source, running))
            result: tuple[Preset, CaptureGain] | RtsepError = ours.recv()
        except (EOFError, OSError) as error:
            raise RtsepError(f"Learning {source} was cut off. Capture it again.") from error
        finally:
            ours.close()
            process.join()
            self._process = None
        if isinstance(result, RtsepError):
            raise result
        return result


def _learn_in_child(pipe: Connection) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to handle
    if hasattr(os, "nice"):
        os.nice(10)
    from rtsep.learn import capture
    from rtsep.learn.examples import Example

    preset, takes, samplerate, latest, running = pipe.recv()
    examples = {source: Example(audio, samplerate, Credit("Live capture")) for source, audio in takes.items()}
    try:
        if known := {source: [example] for source, example in examples.items() if source in preset.source_names}:
            preset = capture.with_captures(preset, known)
        for source, example in examples.items():
            if source not in known:
                preset = capture.add_captured_source(preset, source, example)
        pipe.send((preset, capture.measure_gain(running, preset, latest, examples)))
    except RtsepError as error:
        pipe.send(error)
