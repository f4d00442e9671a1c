import pytest
from support.plugins import built_plugins, plugins  # noqa: F401

from rtsep.effects.rack import Rack
from rtsep.model.parameters import ParameterStore


@pytest.fixture
def store():
    return ParameterStore()


@pytest.fixture
def make_rack(plugins, store):  # noqa: F811
    """Racks with the buses vocals, drums and one unnamed."""
    racks = []

    def make(*vocals, samplerate=48000, max_frames=256, live=False):
        racks.append(Rack(store, buses=3, samplerate=samplerate, max_frames=max_frames, live=live))
        racks[-1].name_buses(["vocals", "drums"])
        for spec in vocals:
            racks[-1].add("vocals", spec)
        return racks[-1]

    yield make
    for rack in racks:
        rack.close()
