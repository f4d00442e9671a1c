"""A session on an audio device."""

import time
from dataclasses import replace

from rtsep.devices.device import PIPEWIRE, StreamPlan
from rtsep.devices.opening import open_stream
from rtsep.show.session import Session
from rtsep.show.status import StreamStatus

_STALL_S = 3.0  # some drivers only stop calling when their device is pulled out
_SILENT_AFTER_S = 0.9  # longer than the longest buffer takes at a usual rate
_FADE_WAIT_S = 0.3
_RATE_SETTLES_S = 0.25


class SessionStream:
    """Opens at once and fades in."""

    def __init__(self, session: Session, plan: StreamPlan) -> None:
        self._session, self.plan = session, plan
        session.mixer.fade_in()
        session.callback.server_sets_buffer = plan.output.is_jack
        self._stream = open_stream(self._named_plan, session.callback, session.notify)
        if not self._stream.compiled:
            session.notify("Using a Python callback, which may crackle. Install sounddevice 0.5.", "warning")
        self._blocks, self._stalled_s, self._off_rate_s = session.callback.blocks, 0.0, 0.0
        self._alive = True
        self._stream.state_delay(session.latency)
        self._publish()

    @property
    def new_samplerate(self) -> int | None:
        """The rate that the server has changed to, if it has."""
        return self._timing.samplerate if self._off_rate_s >= _RATE_SETTLES_S else None

    def rewire(self, plan: StreamPlan) -> bool:
        """Take on another routing with no gap in the sound. False if the stream has to be opened anew for it."""
        before = self.plan
        same = (before.input and before.input.node, before.buffer_frames, before.forced_rate)
        if before.host_api == plan.host_api == PIPEWIRE:
            can = same == (plan.input and plan.input.node, plan.buffer_frames, plan.forced_rate)
        else:
            can = plan == before
        if can:
            self.plan = plan
            self._publish()
        return can

    def is_alive(self, waited_s: float) -> bool:
        """Call this every `waited_s`. It counts no real time, since a suspended process has not lost its device."""
        blocks, was_stalled = self._session.callback.blocks, self._stalled_s > _STALL_S
        self._blocks, self._stalled_s = blocks, self._stalled_s + waited_s if blocks == self._blocks else 0.0
        stalled = self._stalled_s > _STALL_S
        self._session.connection = replace(self._session.connection, silent=self._stalled_s > _SILENT_AFTER_S)
        # A server's stall is usually another client's doing, and leaving would only prolong it.
        if self._stream.reports_death and stalled and not was_stalled:
            self._session.notify(
                f"The {self.plan.host_api} server has stalled. If it does not recover, restart it.",
                "error",
                until=lambda: not (self._stalled_s and self._alive),
            )
        self._alive = self._stream.maintain(self._named_plan) and (self._stream.reports_death or not stalled)
        if self._alive:
            self._stream.state_delay(self._session.latency)
            rate_before = self._timing.samplerate
            if self._stream.timing() != self._timing:
                self._publish()
            stays_off = self.plan.samplerate != self._timing.samplerate == rate_before
            self._off_rate_s = self._off_rate_s + waited_s if stays_off else 0.0
        return self._alive

    def close(self) -> bool:
        """Fade out and close. False if PortAudio hangs, after which only a new process can make sound."""
        session = self._session
        session.connection = replace(session.connection, connected=False, silent=True)
        session.mixer.fade_out()
        deadline_s = time.monotonic() + _FADE_WAIT_S
        while self._alive and not session.mixer.faded_out and time.monotonic() < deadline_s:
            time.sleep(0.01)
        return self._stream.close()

    @property
    def _named_plan(self) -> StreamPlan:
        """With a stage's names and sockets as they are now."""
        mixer = self._session.mixer
        return replace(self.plan, mics=mixer.stage.sources, routing=mixer.routing) if mixer.stage else self.plan

    def _publish(self) -> None:
        self._timing = timing = self._stream.timing()
        self._session.callback.period_frames = timing.buffer_frames
        self._session.connection = StreamStatus(self.plan.title, True, self._stream.compiled, timing.latency_ms)
