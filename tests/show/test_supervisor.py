import signal
import threading
import time

import pytest
from support.mixing import make_session, preset, said  # noqa: F401

from rtsep.devices.audio_setup import AudioSetup
from rtsep.mixer.routing import Routing
from rtsep.show.device_request import DeviceRequest
from rtsep.show.supervisor import Supervisor


@pytest.mark.skipif(not hasattr(signal, "setitimer"), reason="needs POSIX timers")
def test_a_signal_ends_the_show_even_if_it_is_handled_late(make_session):  # noqa: F811
    supervisor = Supervisor(make_session(None), DeviceRequest(AudioSetup(), Routing(), decks=False), None, patient=True)
    supervisor._retry_at_s = float("inf")  # it looks for no device
    stopped, rescued = threading.Event(), threading.Event()

    def stop_late(*_):
        time.sleep(0.2)  # as on a busy computer
        stopped.set()

    rescue = threading.Timer(10, supervisor.call, [rescued.set])
    before = signal.signal(signal.SIGALRM, stop_late)
    try:
        rescue.start()
        supervisor.run(stopped.is_set, lambda: signal.setitimer(signal.ITIMER_REAL, 0.01))
    finally:
        rescue.cancel()
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, before)
        supervisor.close()
    assert not rescued.is_set()


def test_a_long_pause_ends_when_it_is_woken(make_session):  # noqa: F811
    supervisor = Supervisor(make_session(None), DeviceRequest(AudioSetup(), Routing(), decks=False), None, patient=True)
    supervisor._retry_at_s = float("inf")
    stopped = threading.Event()
    runner = threading.Thread(target=supervisor.run, args=(stopped.is_set, None, lambda: 3600), daemon=True)
    runner.start()
    supervisor.call(list)
    stopped.set()
    supervisor.wake()
    runner.join(30)
    assert not runner.is_alive()
