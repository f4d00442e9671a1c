"""Read the meters and counters of a session's parts into one Status."""

from rtsep.devices.callback import Callback
from rtsep.mixer.mixer import Mixer
from rtsep.mixer.recorder import Recorder
from rtsep.show.presets.capture import Capture
from rtsep.show.presets.running import Presets
from rtsep.show.status import ChannelStatus, Latency, Status, StreamStatus, at_rest


def read_status(
    mixer: Mixer, callback: Callback, connection: StreamStatus, presets: Presets, recorder: Recorder, capture: Capture
) -> Status:
    ms_per_frame = 1000 / mixer.samplerate
    buffer_ms = callback.block_frames * ms_per_frame
    left, right = mixer.state.master_peaks.tolist()
    status = Status(
        preset=presets.preset.name,
        samplerate=mixer.samplerate,
        channels=tuple(map(ChannelStatus.of, mixer.channels)),
        master_peak=(left, right),
        limiting=mixer.limiting,
        load=callback.load,
        peak_load=callback.peak_load,
        xruns=callback.xruns,
        overload=callback.overload,
        latency=Latency(
            algorithm_ms=mixer.channels[0].latency * ms_per_frame,
            plugins_ms=mixer.plugin_latency * ms_per_frame,
            buffer_ms=buffer_ms,
            device_ms=max(connection.latency_ms - buffer_ms, 0.0),
        ),
        device=connection.device,
        connected=connection.connected,
        compiled=connection.compiled,
        recording_s=recorder.seconds,
        learning=capture.learning,
        talkover=mixer.talkover.status() if mixer.talkover else None,
    )
    return at_rest(status) if connection.silent else status
