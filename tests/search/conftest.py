import pytest
from support.sound_services import SoundServices

from rtsep.search import web


@pytest.fixture(autouse=True)
def services(monkeypatch):
    server = SoundServices()
    server.stand_in(monkeypatch)
    monkeypatch.setattr(web, "FIRST_PAUSE_S", 0.001)
    yield server
    server.close()
