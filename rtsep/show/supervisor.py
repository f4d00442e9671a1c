"""Keeps a rig on its devices: waits for one that has gone, follows the server, and makes the changes asked of it."""

import queue
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple, TypeVar

from rtsep.devices import desktop, portaudio
from rtsep.devices.choosing import feedback_warning, means_default
from rtsep.devices.device import DIRECTIONS, PIPEWIRE, SOUND_SERVERS, NoDevice, StreamPlan
from rtsep.devices.pipewire.defaults import DefaultWatch
from rtsep.errors import RtsepError
from rtsep.model.mixer_parameters import RECORD_PARAMETERS
from rtsep.show.hookup import Hookup, fitted
from rtsep.show.rig import Rig
from rtsep.show.stream import Stream

Result = TypeVar("Result")

RETRY_S = 0.5

_SCRIPT_POLL_S = 0.05


class Succession(NamedTuple):
    """Another rig has to carry on."""

    hookup: Hookup
    plan: StreamPlan | None


class Supervisor:
    """Opens `plan` at once. If `patient`, a device that is missing or refuses is waited for.

    When `stuck`, this process can make no more sound, and cannot even exit normally. All but `call` and `wake` is for
    the thread that calls `run`, since PortAudio is not safe on two.
    """

    def __init__(self, rig: Rig, hookup: Hookup, plan: StreamPlan | None, *, patient: bool = False) -> None:
        self._rig, self._hookup = rig, hookup
        self.plan: StreamPlan | None = None  # the last that was open
        self.problem = ""  # why there is no sound
        self.stuck = False
        self.renew_rig = False  # whether the next device to come gets a new rig, even if this one would fit
        self._stream: Stream | None = None
        self._routing = rig.mixer.routing
        self._succession: Succession | None = None
        self._paused_recordings: list[str] = []
        self._defaults = DefaultWatch()
        # Not a SimpleQueue: it waits for ever if a signal is handled as its timeout runs out.
        self._jobs: queue.Queue[tuple[Callable[[], Any], Future[Any]]] = queue.Queue()
        self._accepting, self._is_closed = threading.Lock(), False
        self._retry_at_s, self._was_lost = 0.0, False
        try:
            if plan:
                self._open(hookup, plan)
        except RtsepError as error:
            if not patient:
                raise
            self._cannot_open(error)

    @property
    def hookup(self) -> Hookup:
        """With the routing that a scene may have brought since."""
        now = self._rig.mixer.routing
        return self._hookup if now == self._routing else replace(self._hookup, routing=now)

    @property
    def recordings(self) -> list[str]:
        """Those that run, or will when the device is back."""
        running = [switch.name for switch in RECORD_PARAMETERS if self._rig.parameters.get(switch.name)]
        return list(dict.fromkeys(running + self._paused_recordings))

    def run(
        self,
        done: Callable[[], bool],
        script: Callable[[], None] | None = None,
        pause_s: Callable[[], float] = lambda: RETRY_S,
    ) -> Succession | None:
        """Until `done` says so, or this rig cannot go on. `script` is called all the while.

        It looks round after each pause, or sooner if it is woken.
        """
        if self._stream:
            self._announce(self._stream.plan)
        while not done():
            if script:
                script()
            wait_s, started_s = _SCRIPT_POLL_S if script else pause_s(), time.monotonic()
            self._serve(wait_s)
            if self._stream:
                self._tend(self._stream, min(time.monotonic() - started_s, wait_s))
            elif not self.stuck and not self._succession and time.monotonic() >= self._retry_at_s:
                self._try_again()
            if self._succession or self.stuck:
                return self._succession or Succession(self.hookup, None)
        return None

    def call(self, job: Callable[[], Result]) -> Result:
        """From another thread: have `run` do `job`, and return its result or raise its error here."""
        future: Future[Result] = Future()
        with self._accepting:
            if self._is_closed:
                raise RtsepError("rtsep is changing its devices or ending. Try again in a moment.")
            self._jobs.put((job, future))
        return future.result()

    def wake(self) -> None:
        """From another thread."""
        self._jobs.put((lambda: None, Future()))

    def change(self, hookup: Hookup) -> None:
        """After an error, all is as it was."""
        before, was_open = self.hookup, self._stream is not None
        try:
            plan = hookup.plan()
        except NoDevice:
            if was_open or hookup.decks != before.decks:
                raise
            self._hookup, self._rig.audio = hookup, hookup.audio  # there is nothing to lose: wait for this instead
            self._routing = self._rig.mixer.routing
            return
        try:
            self._move_to(hookup, plan)
        except RtsepError:
            if was_open and not self._stream and not self.stuck and self.plan:
                with suppress(RtsepError):
                    self._open(before, self.plan)
            raise

    def rescan(self) -> None:
        """PortAudio finds new devices only while it has no stream, so one of its own stops for a moment."""
        if self._stream and self._stream.plan.host_api not in SOUND_SERVERS:
            self._close_stream()
        if not self.stuck:
            portaudio.rescan()

    def close(self) -> None:
        with self._accepting:
            self._is_closed = True
        while not self._jobs.empty():
            self._jobs.get()[1].set_exception(RtsepError("rtsep is changing its devices or ending. Try again."))
        self._close_stream()

    def _serve(self, wait_s: float) -> None:
        with suppress(queue.Empty):
            job, future = self._jobs.get(timeout=wait_s)
            try:
                future.set_result(job())
            except Exception as error:
                future.set_exception(error)

    def _tend(self, stream: Stream, waited_s: float) -> None:
        rig, plan = self._rig, stream.plan
        if not stream.is_alive(waited_s):
            self.problem = f"Lost {plan.title}. Waiting for it to come back; the mix is kept."
            rig.notify(self.problem, "error")
            self._was_lost = True
            self._paused_recordings = self.recordings
            for name in self._paused_recordings:
                rig.parameters.set(name, 0)
            self._close_stream()
        elif rate := stream.new_samplerate:
            self._succession = Succession(self.hookup, replace(plan, samplerate=rate))
        elif self._follow_defaults() or (plan.host_api in SOUND_SERVERS and rig.mixer.routing != self._routing):
            try:
                self.change(self.hookup)
            except RtsepError as error:
                self._routing = rig.mixer.routing
                rig.notify(str(error), "warning")

    def _follow_defaults(self) -> bool:
        """Whether the desktop has a new default for a side that goes by it, and that is safe to use."""
        hookup, plan = self.hookup, self.plan
        if not plan or plan.host_api != PIPEWIRE:
            return False
        devices = {way: plan.real(way) for way in DIRECTIONS if means_default(getattr(hookup.audio, way))}
        if not (moves := self._defaults.moves({way: device.node for way, device in devices.items() if device})):
            return False
        moved = replace(hookup, pinned={**hookup.pinned, **moves})
        try:
            moved.plan()
        except NoDevice:
            pass  # the other side is missing
        except RtsepError as error:
            self._rig.notify(f"rtsep does not follow the desktop's new default. {error}", "warning")
            return False
        self._hookup = moved
        return True

    def _try_again(self) -> None:
        self._follow_defaults()
        hookup, before = self.hookup, self.plan
        if hookup.may_need_drivers:
            portaudio.rescan()
        try:
            self._move_to(hookup, hookup.plan())
        except RtsepError as error:
            self._cannot_open(error)
        if self._stream and before and before.title == self._stream.plan.title and self._was_lost:
            self._rig.notify(f"{before.title} is back.")
        self._was_lost = self._was_lost and not self._stream
        self._retry_at_s = time.monotonic() + RETRY_S

    def _cannot_open(self, error: RtsepError) -> None:
        if not self.problem:
            self._rig.notify(f"Looking for the audio device. {error}", "error")
        if not self._was_lost:
            self.problem = str(error)
        if self._hookup.audio.wants_virtual:
            with suppress(RtsepError):
                self._hookup.keep_virtual_devices()

    def _move_to(self, hookup: Hookup, wanted: StreamPlan) -> None:
        plan, before = None if self.renew_rig else fitted(wanted, self._rig.mixer.format), self.plan
        if before and before.virtual and wanted.host_api != before.host_api:
            desktop.withdraw()
        if not plan:
            self._succession = Succession(hookup, wanted)
            return
        if self._stream and self._stream.rewire(plan):
            self._adopt(hookup, plan)
        else:
            self._close_stream()
            if self.stuck:
                self._succession = Succession(hookup, None)
                return
            self._open(hookup, plan)
        if not before or before.title != plan.title:
            self._announce(plan)
            for text in filter(None, (*plan.notes, feedback_warning(plan))):
                self._rig.notify(text, "warning")

    def _open(self, hookup: Hookup, plan: StreamPlan) -> None:
        rig, routing = self._rig, self._rig.mixer.routing
        rig.mixer.route(plan.routing)
        try:
            self._stream = Stream(rig, plan)
        except RtsepError:
            rig.mixer.route(routing)
            raise
        self._adopt(hookup, plan)
        self.problem = ""
        while self._paused_recordings:
            rig.parameters.set(self._paused_recordings.pop(), 1)

    def _adopt(self, hookup: Hookup, plan: StreamPlan) -> None:
        rig, self.plan, self._hookup = self._rig, plan, hookup.following(plan)
        rig.audio = self._hookup.audio
        rig.mixer.route(plan.routing)
        self._routing = rig.mixer.routing
        if plan.host_api == PIPEWIRE:
            self._defaults.begin()

    def _announce(self, plan: StreamPlan) -> None:
        sources = ", ".join(self._rig.channels[0].sources)
        self._rig.notify(f"Running on {plan.title} at {plan.samplerate} Hz with {sources}.")

    def _close_stream(self) -> None:
        if self._stream:
            self.stuck = not self._stream.close()
            self._stream = None
