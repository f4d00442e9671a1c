"""Speech with no room and no hiss, from three public-domain voices that Bryce Beattie made for Piper."""

import re
from collections.abc import Iterator
from pydoc_data.topics import topics

import numpy as np
import soxr

from tools.presets.material import voices

REPOSITORY = "rhasspy/piper-voices"
VOICES = {"en_US-ljspeech-medium": 30, "en_US-john-medium": 40, "en_GB-cori-high": 7}  # and the takes of each
_TAKE_S = 12


def takes(name: str) -> Iterator[np.ndarray]:
    """At voices.RATE. They read from Python's own manual, which is always at hand."""
    import onnxruntime
    from huggingface_hub import hf_hub_download
    from piper import PiperVoice, SynthesisConfig

    model = f"en/{name.replace('-', '/')}/{name}.onnx"
    onnxruntime.set_seed(0)
    voice = PiperVoice.load(hf_hub_download(REPOSITORY, model), hf_hub_download(REPOSITORY, f"{model}.json"))
    sentences = re.findall(r"[A-Z][a-z ,]{25,130}\.", " ".join(" ".join(topics.values()).split()))
    rng, rate = np.random.default_rng(list(name.encode())), voice.config.sample_rate
    for _ in range(VOICES[name]):
        manner, said = SynthesisConfig(length_scale=rng.uniform(0.85, 1.25)), np.zeros(0)
        while len(said) < _TAKE_S * rate:
            for chunk in voice.synthesize(str(rng.choice(sentences)), manner):
                said = np.concatenate([said, chunk.audio_float_array, np.zeros(round(rng.uniform(0.1, 0.9) * rate))])
        yield soxr.resample(said, rate, voices.RATE)
