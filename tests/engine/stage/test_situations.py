import numpy as np
import pytest

from tools.quality import stage


@pytest.mark.parametrize("preset", ["panel", "band"])
@pytest.mark.parametrize("make", stage.SITUATIONS, ids=lambda make: make.__name__)
def test_it_helps_and_does_no_harm(make, preset):
    situation = make()
    cleaned = stage.clean(situation, preset)
    gains_db, kept_db = stage.score(situation, cleaned)
    assert gains_db.mean() > (1 if make is stage.dead_microphone else 3)
    assert np.abs(cleaned).max() < 1.3 * np.abs(situation.take.heard).max()
    assert kept_db.min() > -1.5
    assert gains_db.min() > -1


@pytest.mark.parametrize("seed", range(2))
def test_it_does_not_howl_where_the_untouched_microphones_do_not(seed):
    loop = stage.FeedbackLoop(seed)
    assert loop.howls(None, 1), "or the loop would prove nothing"
    assert [loop.howls(preset, -0.5) for preset in (None, "panel", "band")] == [False] * 3
