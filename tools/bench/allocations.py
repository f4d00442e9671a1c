"""Count the heap allocations that the audio callback makes while it is worked hard. Linux with glibc and cc.

A preloaded library counts them for the calling thread, and only for the length of each callback.
"""

import ctypes
import os
import subprocess
import sys
import tempfile
from pathlib import Path

COUNTER = """
#include <stddef.h>
#include <stdint.h>
static __thread long count __attribute__((tls_model("initial-exec")));
void *__libc_malloc(size_t), *__libc_calloc(size_t, size_t), *__libc_realloc(void *, size_t);
void *__libc_memalign(size_t, size_t);
void *malloc(size_t size) { count++; return __libc_malloc(size); }
void *calloc(size_t items, size_t size) { count++; return __libc_calloc(items, size); }
void *realloc(void *old, size_t size) { count++; return __libc_realloc(old, size); }
void *aligned_alloc(size_t align, size_t size) { count++; return __libc_memalign(align, size); }
int posix_memalign(void **out, size_t align, size_t size) { return (*out = aligned_alloc(align, size)) ? 0 : 12; }
typedef int callback(void *, void *, uint32_t, void *, uint32_t, void *);
long counted(callback *function, void *input, void *output, uint32_t frames, void *state) {
    long before = count;
    function(input, output, frames, 0, 0, state);
    return count - before;
}
"""
BLOCKS_PER_MOVE = 100
MIXER_MOVES = [("vocals.filter", -0.5), ("vocals.echo", 1), ("master.gain", 6), ("bypass", 1), ("bypass", 0)]
MIXER_MOVES += [("sparsity", 0.9), ("block_size", 8), ("iterations", 8), ("record", 1), ("record_stems", 1)]
DECK_MOVES = [("seek", 0.5), ("loop", 1), ("b.play", 1), ("crossfader", 0.5), ("play", 0), ("play", 1)]
DECK_MOVES += [("speed", 1.08), ("key_lock", 1), ("b.key_lock", 1), ("b.sync", 1), ("jump", 1), ("nudge", 1)]
DECK_MOVES += [("eq_low", -26), ("filter", 0.5), ("trim", 3), ("loop", 0), ("seek", 0.99), ("speed", 1)]


def measure(library: ctypes.CDLL, decks: bool) -> int:
    import numpy as np

    from rtsep.model.library import load_preset
    from rtsep.show.demo import CLIP
    from rtsep.show.session import Session

    audio, output = np.random.default_rng(0).uniform(-1, 1, (2, 300, 2)).astype(np.float32)
    with Session(load_preset("stems"), samplerate=48000, decks=decks, live=not decks) as session:
        callback = session.callback

        def run() -> int:
            session.process(0)  # waits for the decks
            addresses = (callback.function_address, audio.ctypes.data, output.ctypes.data)
            return sum(library.counted(*addresses, 300, callback.state_address) for _ in range(BLOCKS_PER_MOVE))

        for deck in session.decks:
            deck.load([CLIP, CLIP], play=deck is session.decks[0])
            assert deck.loaded
            for time_s in (1, 1.5, 2, 2.5):  # so that sync has a grid to hold
                deck.loaded.track.tap(time_s)
        total = run()
        for name, value in MIXER_MOVES + DECK_MOVES * decks:
            session.parameters.set(name, value)
            total += run()
        for name in ("karaoke", "voice"):
            session.change_preset(load_preset(name))
            total += run()
        print(f"{'decks' if decks else 'live'}: {total} allocations in {callback.blocks} callbacks")
        return total


def main() -> int:
    if len(sys.argv) == 1:
        with tempfile.TemporaryDirectory() as folder:
            path = str(Path(folder) / "counter.so")
            subprocess.run(["cc", "-shared", "-fPIC", "-x", "c", "-", "-o", path], input=COUNTER, text=True, check=True)
            environment = os.environ | {"LD_PRELOAD": path, "RTSEP_HOME": folder}
            return subprocess.run([sys.executable, __file__, path], env=environment).returncode
    library = ctypes.CDLL(sys.argv[1])
    library.counted.argtypes = [ctypes.c_void_p] * 3 + [ctypes.c_uint32, ctypes.c_void_p]
    if library.counted(ctypes.cast(library.malloc, ctypes.c_void_p), 8, None, 0, None) != 1:
        sys.exit("The counter misses a plain malloc.")
    return int(measure(library, decks=False) + measure(library, decks=True) > 0)


if __name__ == "__main__":
    sys.exit(main())
