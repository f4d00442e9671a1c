"""The life of a performance: from a set-up to a session on a device, through restarts, to the end."""

import gc
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext, suppress
from dataclasses import dataclass, field, replace
from pathlib import Path

from rtsep.compiled.precompile import Progress, build_compiled, no_progress
from rtsep.devices import desktop
from rtsep.devices.device import NoDevice, StreamPlan
from rtsep.devices.opening import load_kernels
from rtsep.errors import RtsepError
from rtsep.files.warning import warnings_to
from rtsep.learn.source_choice import SourceChoice, build_preset
from rtsep.mixer.routing import Routing
from rtsep.model.preset import Preset
from rtsep.model.stage import NamedMics
from rtsep.show.device_request import DeviceRequest
from rtsep.show.device_settings import DeviceSettings
from rtsep.show.end_conditions import EndConditions
from rtsep.show.housekeeping import return_large_blocks
from rtsep.show.restart import Restart, start_again
from rtsep.show.session import Session
from rtsep.show.setup import Setup
from rtsep.show.supervisor import Supervisor

_DETACH_WAIT_S, _PATIENT_DETACH_WAIT_S = 1.0, 10.0
_RATE_WITHOUT_DEVICE = 48000
_WATCHER_LINGERS_S = 10.0


@dataclass
class Performance:
    """`Performance(setup).run()` plays until `quit` is set. The hooks are for those who stand above it."""

    setup: Setup = field(default_factory=Setup)
    decks: bool = False  # or else the live input
    duration_s: float | None = None
    stay: bool = False  # also when no deck has anything left to play
    patient: bool = False  # start without the device, and wait for it
    recordings: Mapping[str, Path] = field(default_factory=dict)  # by the recorder's kind
    #: In place of the preset that `setup` names.
    make_preset: Callable[[], Preset] | None = None
    #: Sees the first devices before they open, and may raise.
    approve: Callable[[StreamPlan], None] = lambda _: None
    #: Brings the first session to its starting state, with this routing, in place of recalling `setup`.
    arrange: Callable[[Session, Routing], None] | None = None
    #: Joins controls and views to each session. What they leave in its `restart_data` reaches the next one.
    attach: Callable[[Session, DeviceSettings], AbstractContextManager[object]] = lambda *_: nullcontext()
    #: Given a session, returns what to call many times a second while it plays.
    script: Callable[[Session], Callable[[], None]] | None = None
    #: Takes the messages that come while there is no session to post them.
    say: Callable[[str], None] = lambda _: None
    #: Shows how far the first start has come with compiling.
    progress: Progress = no_progress
    quit: threading.Event = field(default_factory=threading.Event)  # each session's `quit` too

    def run(self) -> None:
        return_large_blocks()
        restart = Restart.inherited()
        if restart:
            device_request, plan = restart.device_request, _plan(restart.device_request, patient=True)
            session, routing = self._new_session(restart.versions[-1].preset, None, device_request, plan, self.progress)
            restart.restore(session, routing)
        else:
            session, device_request, plan = self._first_session()
        gc.freeze()  # collections, and the exit, need not walk through all that numba has loaded
        with _stopping_on_signals(self.quit):
            self._perform(session, device_request, plan, restart)

    def _first_session(self) -> tuple[Session, DeviceRequest, StreamPlan | None]:
        setup = self.setup
        preset = self.make_preset() if self.make_preset else build_preset(setup.sources or SourceChoice(), self.say)
        mics = len(preset.mics) if isinstance(preset, NamedMics) else 0
        device_request = DeviceRequest(setup.audio, setup.routing.for_mics(mics), self.decks)
        if plan := _plan(device_request, patient=self.patient):
            self.approve(plan)
            device_request = device_request.following(plan)
        session, routing = self._new_session(preset, setup.sources, device_request, plan, self.progress)
        with ExitStack() as on_error:
            on_error.callback(session.close)
            if self.arrange:
                self.arrange(session, routing)
            else:
                session.recall(replace(setup, sources=None, routing=routing))
            session.history.load({})  # how it starts is not an edit
            on_error.pop_all()
        if session.mixer.routing != routing:  # routes of sources that this preset lacks have been left out
            own = tuple(filter(session.mixer.routing.outputs_of, device_request.audio.virtual_sources or ()))
            device_request = replace(
                device_request,
                audio=replace(device_request.audio, virtual_sources=own or None),
                routing=session.mixer.routing,
            )
            plan = plan and replace(device_request.plan(), output_channels=plan.output_channels)
        return session, device_request, plan

    def _new_session(
        self,
        preset: Preset,
        sources: SourceChoice | None,
        device_request: DeviceRequest,
        plan: StreamPlan | None,
        progress: Progress,
    ) -> tuple[Session, Routing]:
        """With nothing yet that goes by a source's name, and the routing that it is to have."""
        routing = plan.routing if plan else device_request.routing_without_device

        def build() -> Session:
            if plan:
                load_kernels(plan)
            return Session(
                preset,
                samplerate=plan.samplerate if plan else device_request.audio.samplerate or _RATE_WITHOUT_DEVICE,
                decks=device_request.decks,
                input_channels=plan.input_channels if plan else max(routing.inputs, default=0),
                output_channels=plan.output_channels if plan else max(max(c, default=0) for _, c in routing.outputs()),
                setup=Setup(sources, routing=replace(routing, sources={}), audio=device_request.audio),
                device_frames=plan.block_frames if plan else device_request.audio.buffer or 0,
            )

        session = build_compiled(build, Session.close, progress)
        session.quit = self.quit
        return session, routing

    def _perform(
        self, session: Session, device_request: DeviceRequest, plan: StreamPlan | None, restart: Restart | None
    ) -> None:
        """Sessions in turn. Each is built while the last still plays, and sounds before its controls have left."""
        attached, supervisor, detached, again = ExitStack(), None, True, None
        try:
            while True:
                session.mixer.reset_effects()
                ending = EndConditions(session, restart.seconds_left if restart else self.duration_s, stay=self.stay)
                self._start_recordings(session, restart)
                supervisor = Supervisor(session, device_request, plan, patient=self.patient or restart is not None)
                supervisor.renew_session = restart is not None and plan is None  # MIDI ports went with the server
                detached &= _within(_PATIENT_DETACH_WAIT_S, attached.close)
                attached = ExitStack()
                attached.enter_context(warnings_to(session.notify))
                attached.enter_context(self.attach(session, DeviceSettings(session, supervisor)))
                with _on_event(self.quit, supervisor.wake):
                    session_change = supervisor.run(
                        ending.has_come, self.script and self.script(session), ending.pause_s
                    )
                if not session_change:
                    return
                device_request, plan = session_change
                following = (
                    None
                    if supervisor.stuck
                    else self._new_session(session.preset, None, device_request, plan, no_progress)
                )
                seconds_left = ending.seconds_left
                supervisor.close()
                restart = Restart.of(session, device_request, supervisor.recordings, seconds_left)
                if supervisor.stuck or not following:
                    again = restart
                    return
                session.close()
                session, routing = following
                restart.restore(session, routing)
        finally:
            if supervisor:
                supervisor.close()
            session.stop_threads()
            detached &= _within(_DETACH_WAIT_S, attached.close)  # a MIDI port may hang with its server
            if (supervisor and supervisor.stuck) or not detached:
                self._leave(again)
            session.close()
            if session.audio.wants_virtual:
                desktop.withdraw()

    def _start_recordings(self, session: Session, restart: Restart | None) -> None:
        for kind, path in self.recordings.items():
            session.recorder.set_destination(kind, path)
        for kind in restart.recordings if restart else self.recordings:
            try:
                session.recorder.start(kind)
            except RtsepError as error:
                if not restart:
                    raise
                session.notify(str(error), "error")

    def _leave(self, again: Restart | None) -> None:
        """Go without running the exit handlers of libraries that would wait for a dead server."""
        if error := sys.exception():
            self.say(f"rtsep: {error}")
        for stream in (sys.stdout, sys.stderr):
            with suppress(OSError, ValueError):
                stream.flush()
        if again:
            again.save_for_next_process()
            start_again()
        os._exit(1 if error else 0)


def _plan(device_request: DeviceRequest, *, patient: bool) -> StreamPlan | None:
    try:
        return device_request.plan()
    except NoDevice:
        if not patient:
            raise
        return None


@contextmanager
def _stopping_on_signals(stop: threading.Event) -> Iterator[None]:
    """Only the main thread can hear signals."""
    numbers = [signal.SIGINT, signal.SIGTERM]
    if sys.platform != "win32" and signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:  # as it is under nohup
        numbers.append(signal.SIGHUP)
    if threading.current_thread() is not threading.main_thread():
        numbers = []
    before = {number: signal.signal(number, lambda *_: stop.set()) for number in numbers}
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


@contextmanager
def _on_event(event: threading.Event, act: Callable[[], None]) -> Iterator[None]:
    over = threading.Event()

    def watch() -> None:
        while not over.is_set():
            if event.wait(_WATCHER_LINGERS_S):
                act()
                return

    threading.Thread(target=watch, name="quit", daemon=True).start()
    try:
        yield
    finally:
        over.set()


def _within(seconds: float, job: Callable[[], object]) -> bool:
    thread = threading.Thread(target=job, daemon=True)
    thread.start()
    thread.join(seconds)
    return not thread.is_alive()
