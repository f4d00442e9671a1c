import os

import soundfile
from support.models import hiss

from rtsep.cli.printing import notify


def test_a_name_cannot_steer_the_terminal(capsys):
    notify("song\x1b[2J\udcff.wav")
    assert capsys.readouterr().err == "song [2J .wav\n"


def test_help_survives_a_legacy_code_page(rtsep):
    assert "--sparsity" in rtsep("play", "--help", env=os.environ | {"PYTHONIOENCODING": "ascii"}).stdout


def test_compilation_is_announced_once_and_only_while_the_cache_is_empty(rtsep, tmp_path):
    soundfile.write(tmp_path / "hiss.wav", hiss(1, 16000), 16000)
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "kernels")}
    runs = [rtsep("learn", "hiss", tmp_path / "hiss.wav", env=environment) for _ in range(2)]
    assert [run.stderr.count("Compiling") for run in runs] == [1, 0]
