"""What rtsep does with each port of an LV2 or LADSPA plugin."""

from typing import Literal, NamedTuple

#: A "spare" port gets memory that is never looked at: further outputs, and control voltages.
Role = Literal[
    "input", "sidechain", "output", "control", "meter", "latency", "spare", "events_in", "events_out", "unconnected"
]


class PluginPort(NamedTuple):
    """The controls and the meters come in the order of the interface's."""

    role: Role
    order: int = 0  # audio ports of one role are taken in this order, and then in the plugin's
    minimum_bytes: int = 0
