"""What rtsep's JACK client and its PipeWire node share: the names of their ports, and the memory behind them."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from rtsep.compiled.pointers import address_of
from rtsep.compiled.state import I64, Pinned, zeros
from rtsep.devices.callback import Callback
from rtsep.devices.device import StreamPlan
from rtsep.devices.kernels.ports import PortsState

_MOST_FRAMES = 8192


def port_names(plan: StreamPlan) -> tuple[list[str], list[str]]:
    """Of the inputs, and of the outputs. They are numbered, but for those that are one microphone's."""
    inputs, outputs = dict(zip(plan.routing.inputs, plan.mics, strict=False)), dict[int, str]()
    for mic in plan.mics:
        numbers = plan.routing.outputs_of(mic)
        outputs |= dict(zip(numbers, [mic] if len(numbers) == 1 else [f"{mic}.L", f"{mic}.R"], strict=False))
    return _named("in", plan.input_channels, inputs), _named("out", plan.output_channels, outputs)


def _named(side: str, count: int, owners: dict[int, str]) -> list[str]:
    return [f"{owners[n + 1]}.{side}" if n + 1 in owners else f"{side}_{n}" for n in range(count)]


def new_ports_state(
    plan: StreamPlan, callback: Callback, get_buffer: Any, ports: Sequence[int], counters: I64
) -> Pinned[PortsState]:
    return Pinned(
        PortsState(
            get_buffer=address_of(get_buffer),
            callback=callback.function_address,
            callback_state=callback.state_address,
            ports=np.array(ports, np.int64),
            buffers=np.zeros(len(ports), np.int64),
            captured=zeros(_MOST_FRAMES, plan.input_channels),
            rendered=zeros(_MOST_FRAMES, plan.output_channels),
            counters=counters,
        )
    )
