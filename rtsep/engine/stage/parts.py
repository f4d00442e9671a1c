"""The compiled state of a stage's engine, as it is before anything has been heard."""

import numpy as np

from rtsep.compiled.jit import c_address
from rtsep.compiled.simd import WIDTH
from rtsep.compiled.state import I64, Pinned, zeros
from rtsep.engine.kernels.fourier import new_fourier
from rtsep.engine.stage.framing import CANCELLED_HZ, StageFraming
from rtsep.engine.stage.kernels import kalman, masks, stream
from rtsep.engine.stage.kernels.canceller import ABREAST, RESAMPLING_DELAY, Canceller
from rtsep.engine.stage.kernels.kalman import Kalman
from rtsep.engine.stage.kernels.leakage import SETTING_COUNT, Leakage
from rtsep.engine.stage.kernels.masks import MicMasks
from rtsep.engine.stage.kernels.preamps import Preamps
from rtsep.model.engine_parameters import BLOCK_SIZE
from rtsep.model.preset import Floats
from rtsep.model.stage import BAND_HZ

# The canceller's filters, in samples at the low rate: 128 ms in all. Their errors are judged over 85 ms.
_PARTITIONS, _PARTITION, _ERROR_WINDOW, _KALMAN_SIZE = 3, 256, 512, 1024
_DECAY = 0.35  # of a room's response, from one partition to the next
_DRIFT, _DRIFT_DOUBLES_HZ = 0.01, 500  # a player's sway matters more, the shorter the wave
_TELLING_HZ = (200, 7000)  # where a room's decay shows the preamps


def new_stream(
    framing: StageFraming,
    canceller: Pinned[Canceller],
    adaptation: Pinned[Kalman],
    mic_masks: Pinned[MicMasks],
    with_untouched: bool,
) -> Pinned[stream.MicStream]:
    mics, (full, low) = len(mic_masks.state.masks), framing.analyses()
    return Pinned(
        stream.MicStream(
            estimate=c_address(masks.estimate, "void(int64, int64)"),
            estimator=mic_masks.address,
            adapt=c_address(kalman.adapt, "void(int64)"),
            kalman=adaptation.address,
            canceller=canceller.address,
            settings=zeros(stream.SETTING_COUNT),
            wanted=zeros(mics),
            reached=np.full(mics, -1, np.float32),
            full=full,
            low=low,
            bands=framing.bands,
            low_widths=np.where(BAND_HZ < CANCELLED_HZ, framing.widths, np.float32(0)),
            synthesis=framing.synthesis,
            hann=framing.hann,
            filled=np.zeros(1, np.int64),
            untouched=zeros(mics, framing.latency),
            cancelled=zeros(mics, framing.size),
            spectra=zeros(mics, framing.size + 2).view(np.complex64),
            heard=mic_masks.state.heard,
            masks=mic_masks.state.masks,
            gains=zeros(framing.size // 2 + 1),
            cleaned=zeros(mics, 3 * framing.hop),
            ready=zeros(mics * (1 + with_untouched), framing.hop),
            meters=zeros(mics, stream.METER_COUNT),
        )
    )


def new_canceller(framing: StageFraming, players: I64) -> Pinned[Canceller]:
    mics, lags = len(players), _PARTITIONS * _PARTITION
    padded, half = mics + -mics % ABREAST, RESAMPLING_DELAY * framing.ratio
    lowpass = (np.sinc(np.arange(-half, half + 1) / framing.ratio) * np.kaiser(2 * half + 1, 4))[:-1]
    return Pinned(
        Canceller(
            lowpass=(lowpass / lowpass.sum()).astype(np.float32),
            players=players,
            taps=zeros(mics, padded, lags),
            references=zeros(mics, _KALMAN_SIZE + lags - _PARTITION + WIDTH),
            errors=zeros(mics, _KALMAN_SIZE),
            predictions=zeros(padded, framing.hops * WIDTH),
            heard=zeros(mics, WIDTH),
            kept=zeros(mics),
            powers=zeros(mics, 2),
            upsampled=zeros(mics, 2 * framing.hop),
        )
    )


def new_kalman(
    framing: StageFraming, canceller: Pinned[Canceller], leakage: Pinned[Leakage], mic_masks: Pinned[MicMasks]
) -> Pinned[Kalman]:
    preamps = mic_masks.state.preamps.gains
    mics, size, partitions = len(preamps), _KALMAN_SIZE, _PARTITIONS
    bin_hz = np.fft.rfftfreq(size, 1 / framing.low_rate)
    bin_hz = bin_hz[: WIDTH * (np.searchsorted(bin_hz, CANCELLED_HZ) // WIDTH)]
    windows = np.stack([_tapered(_ERROR_WINDOW + _PARTITION, size, 0.5), _tapered(_ERROR_WINDOW, size, 1)])
    decay = _DECAY ** np.arange(partitions)
    return Pinned(
        Kalman(
            canceller=canceller.address,
            pace=np.ones(1, np.float32),
            leakage=leakage.state.direct,
            preamps=preamps,
            band_of=np.abs(bin_hz[:, None] - BAND_HZ).argmin(axis=1),
            drift=(_DRIFT * (1 + (bin_hz / _DRIFT_DOUBLES_HZ) ** 2)).astype(np.float32),
            passband=np.clip(5 * (1 - bin_hz / bin_hz[-1]), 0, 1).astype(np.float32),
            decay=(decay / decay.sum()).astype(np.float32),
            windows=windows,
            fourier=new_fourier(size),
            phase=np.zeros(1, np.int64),
            references=zeros(mics * partitions, 3, len(bin_hz)),
            errors=zeros(mics, size),
            noise=zeros(mics, len(bin_hz)),
            variances=zeros(mics, mics * partitions, len(bin_hz)),
            work=zeros(4, len(bin_hz)),
            step=zeros(1, size + 2).view(np.complex64),
        )
    )


def _tapered(length: int, size: int, taper: float) -> Floats:
    """A Tukey window of unit energy, at the end of a frame."""
    edge = np.minimum(np.arange(length) + 0.5, length - 0.5 - np.arange(length)) / (taper * length / 2)
    window = np.sin(np.pi / 2 * np.minimum(edge, 1)) ** 2
    return np.pad(window / np.linalg.norm(window), (size - length, 0)).astype(np.float32)


def new_leakage(framing: StageFraming, mics: int, usual: float) -> Pinned[Leakage]:
    bands = len(BAND_HZ)
    direct, reverberant = zeros(2, mics, mics, bands)
    direct[:] = reverberant[:] = usual * (1 - np.eye(mics))[:, :, None]
    power, own, tails, bleed, reverb, inverse, fit = zeros(7, mics, bands)
    return Pinned(
        Leakage(
            hop_s=framing.hop_s,
            penalties=zeros(mics),
            settings=zeros(SETTING_COUNT),
            widths=framing.widths,
            live=np.zeros(mics, np.int64),
            power=power,
            direct=direct,
            reverberant=reverberant,
            own=own,
            tails=tails,
            bleed=bleed,
            reverb=reverb,
            inverse=inverse,
            fit=fit,
            activity=zeros(mics),
            work=zeros(2, bands),
        )
    )


def new_masks(framing: StageFraming, leakage: Pinned[Leakage], players: I64) -> Pinned[MicMasks]:
    mics, bands = len(players), len(BAND_HZ)
    return Pinned(
        MicMasks(
            leakage=leakage.address,
            preamps=_new_preamps(framing, mics),
            settings=np.ones(masks.SETTING_COUNT, np.float32),
            players=players,
            heard=zeros(masks.VIEW_COUNT, mics, bands),
            masks=zeros(mics, bands),
            views=zeros(masks.VIEW_COUNT, mics, bands),
            block=zeros(int(BLOCK_SIZE.maximum), mics, bands),
            taken=np.zeros(1, np.int64),
        )
    )


def _new_preamps(framing: StageFraming, mics: int) -> Preamps:
    telling = (_TELLING_HZ[0] < BAND_HZ) & (min(_TELLING_HZ[1], 0.45 * framing.samplerate) > BAND_HZ)
    smooth, levels, peaks, floors, decaying = zeros(5, mics, len(BAND_HZ))
    peaks[:] = -50
    return Preamps(
        hop_s=framing.hop_s,
        gains=np.ones(mics, np.float32),
        logs=zeros(mics),
        evidence=zeros(mics),
        weights=(telling / telling.sum()).astype(np.float32),
        smooth=smooth,
        levels=levels,
        peaks=peaks,
        floors=floors,
        decaying=decaying,
        work=zeros(2, len(BAND_HZ)),
    )
