"""A stage of microphones as a plugin."""

import numpy as np
import pedalboard
import pytest
from support.exporting import RATE, assert_valid_lv2, delayed, error_db, export_quickly, through_ffmpeg
from support.models import hiss, hum

from rtsep.engine.stage.stream import StageEngine
from rtsep.export import names, presets
from rtsep.learn.source_choice import SourceChoice
from rtsep.model.stage import name_mics
from tools.bench.exported_library import ExportedInstance

STAGE = name_mics("anna,ben,cleo")
PLAYERS = np.stack([hum(1, RATE), hiss(1, RATE), hum(1, RATE, seed=5)[::-1]], axis=1)
AUDIO = (PLAYERS + 0.2 * delayed(np.roll(PLAYERS, 1, axis=1), 150)).astype(np.float32)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("stage")


@pytest.fixture(scope="module")
def stage_library(folder):
    return export_quickly(STAGE, "panel", folder)


def cleaned(**settings):
    engine = StageEngine(STAGE.stage, STAGE.mics, samplerate=RATE)
    for setting in settings.items():
        engine.parameters.set(*setting)
    return engine.process(AUDIO)[:, :, 0].T, engine.latency


def test_it_equals_the_engine_and_takes_only_its_number_of_channels(stage_library):
    settings = {"ben.reduction": 6.3, "sparsity": 0.7, "step_size": 0.05}
    (wanted, latency), instance = cleaned(**settings), ExportedInstance(stage_library, RATE, 3, **settings)
    instance.set("cleo.gain", -20)
    assert instance.latency == latency
    assert error_db(instance.process(AUDIO, [1, 500]), wanted * [1, 1, 0.1]) < -60
    stage_library.reset(instance.handle)
    assert error_db(instance.separate(AUDIO, 1)[:, :, 0].T, wanted * [1, 1, 0.1]) < -60
    assert stage_library.create(RATE, 2) is None


def test_at_another_rate_the_latency_is_exact(stage_library):
    untouched = {f"{name}.reduction": 0 for name in STAGE.mics}
    instance = ExportedInstance(stage_library, 46000, 3, **untouched)
    assert error_db(instance.process(AUDIO)[RATE // 2 :], delayed(AUDIO, instance.latency)[RATE // 2 :]) < -60


@pytest.mark.usefixtures("stage_library")
def test_hosts_run_it(folder, tmp_path):
    wanted, latency = cleaned()
    effect = f"ladspa=file={folder}/rtsep_panel.so:plugin=rtsep_panel_mics"
    assert error_db(through_ffmpeg(AUDIO, RATE, effect, tmp_path), wanted) < -60
    found = pedalboard.load_plugin(str(folder / "rtsep_panel.vst3"))(AUDIO.T, RATE).T
    assert error_db(found[:-latency], wanted[latency:]) < -60
    assert_valid_lv2(folder / "rtsep_panel.lv2")


def test_it_is_named_after_its_microphones():
    origin = names.PresetOrigin.of(SourceChoice(mics=STAGE.mics), presets.fingerprint(STAGE))
    assert names.choose_name(origin) == "panel_anna_ben_cleo"
