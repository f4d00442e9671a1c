"""What every kind of running stream offers."""

from typing import NamedTuple, Protocol

from rtsep.devices.device import StreamPlan


class Timing(NamedTuple):
    samplerate: int  # at which the device runs now
    buffer_frames: int  # 0 where only the callback knows
    latency_ms: float  # input plus output, with the buffer


class OpenStream(Protocol):
    compiled: bool  # False if the callback is reached through Python
    #: Whether it says when it has died. With such a stream a stall is waited out; with any other it is a loss.
    reports_death: bool

    def maintain(self, plan: StreamPlan) -> bool:
        """Call this often, with the plan as it is now. False once no sound can pass."""

    def state_delay(self, frames: int) -> None:
        """Tell the server by how much rtsep delays the sound, so that other programs can make up for it."""

    def timing(self) -> Timing: ...

    def close(self) -> bool:
        """False if it hangs, after which only a new process can make sound."""
