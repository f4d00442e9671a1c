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
    """Of the inputs, and of the outputs."""
    return [f"in_{n}" for n in range(plan.input_channels)], [f"out_{n}" for n in range(plan.output_channels)]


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
