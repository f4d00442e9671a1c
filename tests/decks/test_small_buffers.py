import numpy as np
import pytest
from support.mixing import RATE, assert_same, noise, write_wav

from rtsep.engine.kernels.views import Views


@pytest.mark.parametrize("frames", [64, 128])
@pytest.mark.parametrize("values", [{}, {"speed": 1.07, "key_lock": 1}])
def test_the_two_decks_never_separate_in_the_same_small_buffer(playing, tmp_path, frames, values):
    def both_decks():
        session = playing(noise(2), values=values | {"vocals.gain": -12, "b.drums.gain": -12})
        session.decks[1].load([write_wav(tmp_path / "b.wav", noise(2, seed=1), RATE)], play=True)
        session.process(1024)
        return session

    session, blocks, counts = both_decks(), [], []
    parts = [part.state for channel in session.channels[:2] for part in channel.standing_engine.parts]
    views = [state for state in parts if isinstance(state, Views)]
    for _ in range(RATE // 2 // frames):
        blocks.append(session.process(frames))
        counts.append([state.taken[0] for state in views])
    separated = np.diff(counts, axis=0)
    assert separated.sum(axis=0).min() > 40
    assert separated.sum(axis=1).max() == 1
    assert_same(np.concatenate(blocks), both_decks().process(len(blocks) * frames), 1e-4)
