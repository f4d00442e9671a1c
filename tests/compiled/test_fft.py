import numpy as np
from numpy.testing import assert_allclose

from rtsep.compiled.fft import Fft, new_fft, transform
from rtsep.compiled.jit import kernel
from rtsep.compiled.state import Pinned, loader

load_fft = loader(Fft)


@kernel
def run(address, source, target, direction):
    transform(load_fft(address), source, target, direction)


def test_every_size_agrees_with_numpy_and_stays_in_its_arrays():
    rng = np.random.default_rng(0)
    for size in [*range(16, 200), 1000, 1440, 2048, 8192]:
        fft = new_fft(size)
        fenced = np.full((4, *fft.work.shape[1:]), np.nan, np.float32)  # what runs over must never reach a result
        pinned = Pinned(fft._replace(work=fenced[1:3]))
        fenced[[0, 3]] = 7
        source, target = rng.standard_normal((2, 2 * size), np.float32)
        for direction, expected in ((1, np.fft.fft), (-1, np.fft.ifft)):
            run(pinned.address, source, target, direction)
            wanted = expected(source.view(np.complex64).astype(complex))
            assert_allclose(target.view(np.complex64), wanted, atol=1e-6 * np.abs(wanted).max(), err_msg=str(size))
        assert (fenced[[0, 3]] == 7).all()
