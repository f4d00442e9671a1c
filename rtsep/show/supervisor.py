"""Keeps a session on its devices: waits for one that has gone, follows the server, and makes changes on request."""

import queue
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple, TypeVar

from rtsep.devices import desktop, portaudio
from rtsep.devices.device import DIRECTIONS, PIPEWIRE, SOUND_SERVERS, NoDevice, StreamPlan
from rtsep.devices.pipewire.defaults import DefaultWatch
from rtsep.devices.stream_planning import feedback_warning, means_default
from rtsep.errors import RtsepError
from rtsep.model.mixer_parameters import RECORD_PARAMETERS
from rtsep.show.device_request import DeviceRequest, fitted
from rtsep.show.session import Session
from rtsep.show.stream import SessionStream

Result = TypeVar("Result")

RETRY_S = 0.5

_OUTPUT_RETRY_S = 1.0
_SCRIPT_POLL_S = 0.05


class SessionChange(NamedTuple):
    """Another session has to carry on."""

    device_request: DeviceRequest
    plan: StreamPlan | None


class Supervisor:
    """Opens `plan` at once. If `patient`, a device that is missing or refuses is waited for.

    When `stuck`, this process can make no more sound, and cannot even exit normally. All but `call` and `wake` is for
    the thread that calls `run`, since PortAudio is not safe on two.
    """

    def __init__(
        self, session: Session, device_request: DeviceRequest, plan: StreamPlan | None, *, patient: bool = False
    ) -> None:
        self._session, self._device_request = session, device_request
        self.plan: StreamPlan | None = None  # the last that was open
        self.problem = ""  # why there is no sound
        self.stuck = False
        self.renew_session = False  # whether the next device to come gets a new session, even if this one would fit
        self._stream: SessionStream | None = None
        self._routing = session.mixer.routing
        self._session_change: SessionChange | None = None
        self._paused_recordings: list[str] = []
        self._defaults = DefaultWatch()
        # Not a SimpleQueue: it waits for ever if a signal is handled as its timeout runs out.
        self._jobs: queue.Queue[tuple[Callable[[], Any], Future[Any]]] = queue.Queue()
        self._accepting, self._is_closed = threading.Lock(), False
        self._retry_at_s, self._lost = 0.0, ""  # the device that went
        self._absent_output = ""  # one that the virtual microphone plays without
        session.connection = replace(session.connection, silent=True)
        try:
            if plan:
                self._open(device_request, plan)
        except RtsepError as error:
            if not patient:
                raise
            self._cannot_open(error)

    @property
    def device_request(self) -> DeviceRequest:
        """With the routing that a scene may have brought since."""
        now = self._session.mixer.routing
        return self._device_request if now == self._routing else replace(self._device_request, routing=now)

    @property
    def recordings(self) -> list[str]:
        """Those that run, or will when the device is back."""
        running = [switch.name for switch in RECORD_PARAMETERS if self._session.parameters.get(switch.name)]
        return list(dict.fromkeys(running + self._paused_recordings))

    def run(
        self,
        done: Callable[[], bool],
        script: Callable[[], None] | None = None,
        pause_s: Callable[[], float] = lambda: RETRY_S,
    ) -> SessionChange | None:
        """Until `done` says so, or this session cannot go on. `script` is called all the while.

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
                self._maintain(self._stream, min(time.monotonic() - started_s, wait_s))
            elif not self.stuck and not self._session_change and time.monotonic() >= self._retry_at_s:
                self._try_again()
            if self._session_change or self.stuck:
                return self._session_change or SessionChange(self.device_request, None)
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

    def change(self, device_request: DeviceRequest) -> None:
        """After an error, all is as it was."""
        before, was_open = self.device_request, self._stream is not None
        try:
            plan = device_request.plan()
        except NoDevice:
            if was_open or device_request.decks != before.decks:
                raise
            # There is nothing to lose: wait for this instead.
            self._device_request, self._session.audio = device_request, device_request.audio
            self._routing = self._session.mixer.routing
            return
        try:
            self._move_to(device_request, plan)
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

    def _maintain(self, stream: SessionStream, waited_s: float) -> None:
        session, plan = self._session, stream.plan
        is_alive, has_moved = stream.is_alive(waited_s), self._follow_defaults()
        if not is_alive and not has_moved:
            self._lost, why = _what_went(plan)
            self.problem = f"Lost {self._lost}.{why} Waiting for it to come back; the mix is kept."
            session.notify(self.problem, "error", until=lambda: not self.problem)
            session.capture.cancel()
            self._paused_recordings = self.recordings
            for name in self._paused_recordings:
                session.parameters.set(name, 0)
            self._close_stream()
        elif rate := stream.new_samplerate:
            self._session_change = SessionChange(self.device_request, replace(plan, samplerate=rate))
        elif (
            has_moved
            or (plan.host_api in SOUND_SERVERS and session.mixer.routing != self._routing)
            or (self._absent_output and self._output_has_come())
        ):
            try:
                self.change(self.device_request)
            except RtsepError as error:
                self._routing = session.mixer.routing
                session.notify(str(error), "warning")

    def _output_has_come(self) -> bool:
        if time.monotonic() < self._retry_at_s:
            return False
        self._retry_at_s = time.monotonic() + _OUTPUT_RETRY_S
        with suppress(RtsepError):
            return bool(self.device_request.plan().real("output"))
        return False

    def _follow_defaults(self) -> bool:
        """Whether a side is to move, to the desktop's new default or within its own card, and that is safe."""
        device_request, plan = self.device_request, self.plan
        if not plan or plan.host_api != PIPEWIRE or not plan.connects:
            return False
        in_use = {way: device for way in DIRECTIONS if (device := plan.real(way))}
        by_default = [way for way in in_use if means_default(getattr(device_request.audio, way))]
        if not (moves := self._defaults.moves(in_use, by_default)):
            return False
        moved = replace(device_request, pinned={**device_request.pinned, **moves})
        try:
            moved.plan()
        except NoDevice:
            pass  # the other side is missing
        except RtsepError as error:
            self._session.notify(f"rtsep does not follow the desktop's new default. {error}", "warning")
            return False
        self._device_request = moved
        return True

    def _try_again(self) -> None:
        self._follow_defaults()
        device_request, before = self.device_request, self.plan
        if device_request.may_need_drivers:
            portaudio.rescan()
        try:
            self._move_to(device_request, device_request.plan())
        except RtsepError as error:
            self._cannot_open(error)
        if self._stream and before and before.title == self._stream.plan.title and self._lost:
            self._session.notify(f"{self._lost} is back.")
        self._lost = "" if self._stream else self._lost
        self._retry_at_s = time.monotonic() + RETRY_S

    def _cannot_open(self, error: RtsepError) -> None:
        if not self.problem:
            self._session.notify(f"Looking for the audio device. {error}", "error", until=lambda: self._stream)
        if not self._lost:
            self.problem = str(error)
        if self._device_request.audio.wants_virtual:
            with suppress(RtsepError):
                self._device_request.keep_virtual_devices()

    def _move_to(self, device_request: DeviceRequest, wanted: StreamPlan) -> None:
        plan, before = None if self.renew_session else fitted(wanted, self._session.mixer.format), self.plan
        if before and before.virtual and wanted.host_api != before.host_api:
            desktop.withdraw()
        if not plan:
            self._session_change = SessionChange(device_request, wanted)
            return
        if self._stream and self._stream.rewire(plan):
            self._adopt(device_request, plan)
        else:
            self._close_stream()
            if self.stuck:
                self._session_change = SessionChange(device_request, None)
                return
            self._open(device_request, plan)
        if not before or before.title != plan.title:
            self._announce(plan)
            for text in filter(None, (*plan.notes, feedback_warning(plan))):
                self._session.notify(text, "warning")

    def _open(self, device_request: DeviceRequest, plan: StreamPlan) -> None:
        session, routing = self._session, self._session.mixer.routing
        session.mixer.route(plan.routing)
        try:
            self._stream = SessionStream(session, plan)
        except RtsepError:
            session.mixer.route(routing)
            raise
        self._adopt(device_request, plan)
        self.problem = ""
        while self._paused_recordings:
            session.parameters.set(self._paused_recordings.pop(), 1)

    def _adopt(self, device_request: DeviceRequest, plan: StreamPlan) -> None:
        session, self.plan, self._device_request = self._session, plan, device_request.following(plan)
        session.audio = self._device_request.audio
        session.mixer.route(plan.routing)
        self._routing = session.mixer.routing
        if plan.host_api == PIPEWIRE:
            self._defaults.begin()
        was_absent, absent = self._absent_output, self._device_request.absent_output(plan)
        self._absent_output = absent
        if absent and absent != was_absent:
            text = f"{absent} is not there. The rest plays, and it will be used when it comes."
            session.notify(text, "warning", until=lambda: self._absent_output != absent)

    def _announce(self, plan: StreamPlan) -> None:
        sources = ", ".join(self._session.channels[0].sources)
        self._session.notify(f"Running on {plan.title} at {plan.samplerate} Hz with {sources}.")

    def _close_stream(self) -> None:
        if self._stream:
            self.stuck = not self._stream.close()
            self._stream = None


def _what_went(plan: StreamPlan) -> tuple[str, str]:
    """The devices that the sound server no longer has, and a sentence if it has gone itself. A driver does not say."""
    if plan.host_api not in SOUND_SERVERS:
        return plan.title, ""
    with suppress(RtsepError):
        if (server := desktop.find_server()) and server.name == plan.host_api:
            there = {device.node for device in server.devices()}
            gone = [device.name for way in DIRECTIONS if (device := plan.real(way)) and device.node not in there]
            return " and ".join(dict.fromkeys(gone)) or plan.title, ""
    return plan.title, f" {plan.host_api} has stopped."
