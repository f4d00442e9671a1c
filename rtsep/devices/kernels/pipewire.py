"""PipeWire's process callback."""

from rtsep.compiled.c_calls import word_at
from rtsep.devices.kernels.ports import FIRST_OWN_COUNTER, load_ports, run_cycle

PROCESS_SIGNATURE = "void(int64, int64)"
COUNTERS = FIRST_OWN_COUNTER + 4
#: The graph's rate and quantum; the clock, and its next position.
RATE, QUANTUM, CLOCK_ID, DUE = range(FIRST_OWN_COUNTER, COUNTERS)

# Offsets in spa_io_position. The first two words each end in a 32-bit field: the clock's id, and its rate.
_ID_WORD, _RATE_WORD, _POSITION, _DURATION = 0, 80, 88, 96


def process(address: int, position: int) -> None:
    if not position:
        return
    counters, frames, now = load_ports(address).counters, word_at(position + _DURATION), word_at(position + _POSITION)
    clock, rate = word_at(position + _ID_WORD) >> 32, word_at(position + _RATE_WORD) >> 32
    is_steady = clock == counters[CLOCK_ID] and rate == counters[RATE] and frames == counters[QUANTUM]
    missed_one = is_steady and now > counters[DUE]
    counters[RATE], counters[QUANTUM], counters[CLOCK_ID], counters[DUE] = rate, frames, clock, now + frames
    run_cycle(address, frames, missed_one)
