"""A control's range and default in LADSPA's terms."""

import math
from typing import NamedTuple

from rtsep.model.parameters import Parameter

_BOUNDED, _TOGGLED, _LOGARITHMIC = 0x3, 0x4, 0x10
_DEFAULT_IS = {0.0: 0x200, 1.0: 0x240}
_DEFAULT_AT_SHARE = {0.0: 0x40, 0.25: 0x80, 0.5: 0xC0, 0.75: 0x100, 1.0: 0x140}


class RangeHint(NamedTuple):
    flags: int
    lower: float
    upper: float


def range_hint(parameter: Parameter) -> RangeHint:
    """LADSPA's defaults lie only at quarters of the range. So a bound moves out, as little as puts the default there.

    The plugin brings whatever it is given back into the true range.
    """
    if parameter.kind == "toggle":
        return RangeHint(_TOGGLED | _DEFAULT_IS[parameter.default], 0, 1)
    is_log = parameter.taper == "log"
    flags = _BOUNDED | _LOGARITHMIC * is_log
    if parameter.default in _DEFAULT_IS:
        return RangeHint(flags | _DEFAULT_IS[parameter.default], parameter.minimum, parameter.maximum)
    values = (parameter.minimum, parameter.default, parameter.maximum)
    low, default, high = map(math.log, values) if is_log else values

    def span(share: float) -> float:
        sides = ((default - low, share), (high - default, 1 - share))
        return max(length / part if part else math.inf if length else 0 for length, part in sides)

    share = min(_DEFAULT_AT_SHARE, key=span)
    bounds = (default - share * span(share), default + (1 - share) * span(share))
    return RangeHint(flags | _DEFAULT_AT_SHARE[share], *(map(math.exp, bounds) if is_log else bounds))
