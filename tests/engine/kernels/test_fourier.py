import numpy as np
import pytest
from numpy.testing import assert_allclose

from rtsep.compiled.jit import kernel
from rtsep.compiled.state import Pinned, loader
from rtsep.engine.kernels.fourier import Fourier, backward, forward, keep, new_fourier

load_fourier = loader(Fourier)


@kernel
def there_and_back(address, window, samples, spectra):
    keep(load_fourier(address), forward(load_fourier(address), window, samples), spectra, 0)
    backward(load_fourier(address), spectra, 1)


@pytest.mark.parametrize("size", [32, 160, 180, 540, 720, 1372, 2880, 3072, 38400])
def test_both_ways_agree_with_numpy(size):
    rng, fourier = np.random.default_rng(size), Pinned(new_fourier(size))
    spectra = rng.standard_normal((2, size + 2), np.float32).view(np.complex64)
    window, samples = rng.uniform(-1, 1, (2, size)).astype(np.float32)
    expected = np.fft.irfft(spectra[1])
    there_and_back(fourier.address, window, samples, spectra)
    assert_allclose(spectra[0], np.fft.rfft(window * samples), atol=2e-6 * size**0.5)
    assert_allclose(fourier.state.frame, expected, atol=1e-6)
