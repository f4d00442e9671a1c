"""The discrete Fourier transform, for kernels. The libraries that numba can call allocate on the thread that uses them.

The numbers are taken as a matrix. Its columns are transformed side by side, by Stockham's passes; it is then turned,
transposed, and its columns are transformed again. So every step works on whole vectors. A row's last vector may run
into the next row, which is why it is written first.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from rtsep.compiled.jit import inlined, inner
from rtsep.compiled.scalars import f32
from rtsep.compiled.simd import (
    WIDTH,
    add,
    evens,
    load,
    multiply,
    multiply_add,
    odds,
    spread,
    store,
    subtract,
    transpose,
    zip_lower,
    zip_upper,
)
from rtsep.compiled.state import F32, F32x2, F32x3, I64x2, zeros

Complex = tuple[Any, Any]  # a vector of real parts, and one of imaginary parts


class Fft(NamedTuple):
    size: int
    height: int  # of the matrix
    first_passes: int  # how many come before it is transposed
    passes: I64x2  # (passes, 3) the radix, the length of a run, and where its factors start
    factors: F32  # a complex (radix, radix) matrix for each group of runs
    turns: F32x2  # (2, size and a vector)
    work: F32x3  # (2, 2, size and room to run over) two buffers of real and imaginary parts


def new_fft(size: int) -> Fft:
    """`size` is at least WIDTH. It is fast if it has only small prime factors."""
    height = min((n for n in range(1, size + 1) if size % n == 0), key=lambda n: _cost(n, size // n))
    width, passes, factors = size // height, [], list[Any]()
    for length, run in ((height, width), (width, height)):
        for radix in _radices(length):
            group, output, term = np.ogrid[: length // radix, :radix, :radix]
            passes.append((radix, run, 2 * len(factors)))
            factors.extend(np.exp(-2j * np.pi * output * (group / length + term / radix)).ravel())
            length, run = length // radix, run * radix
    turns = as_parts(np.exp(-2j * np.pi * np.outer(range(height), range(width)).ravel() / size))
    work = zeros(2, 2, _whole_vectors(size + WIDTH * (height + width)))
    table = np.array(factors, np.complex64).view(np.float32)
    return Fft(size, height, len(_radices(height)), np.array(passes, np.int64), table, turns, work)


def as_parts(numbers: Any) -> F32x2:
    """Complex (n,) to (2, n and up to a vector of zeros)."""
    parts = zeros(2, _whole_vectors(len(numbers)))
    parts[:, : len(numbers)] = numbers.real, numbers.imag
    return parts


def _whole_vectors(count: int) -> int:
    return WIDTH * math.ceil(count / WIDTH)


def _cost(height: int, width: int) -> tuple[int, int]:
    return _whole_vectors(height) * _whole_vectors(width), height + width


def _radices(length: int) -> list[int]:
    radix = next((n for n in (4, *range(2, length + 1)) if length % n == 0), None)
    return [radix, *_radices(length // radix)] if radix else []


@inner
def transform(s: Fft, source: F32, target: F32, direction: int) -> None:
    """Both are `size` complex numbers, real part first. `direction` is 1, or -1 for the way back."""
    separate(source, s.work[0], direction)
    interleave(s.work[run_passes(s)], target, direction, 1.0 if direction > 0 else 1 / s.size)


@inner
def separate(source: F32, parts: F32x2, sign: int) -> None:
    """With a `sign` of -1 this and `interleave` conjugate, which turns the transform round."""
    count = len(source) // 2
    for step in range((count + WIDTH - 1) // WIDTH):
        at = min(step * WIDTH, count - WIDTH)
        a, b = load(source, 2 * at), load(source, 2 * at + WIDTH)
        put(parts, at, (evens(a, b), multiply(odds(a, b), spread(f32(sign)))))


@inner
def interleave(parts: F32x2, target: F32, sign: int, scale: float) -> None:
    count = len(target) // 2
    for step in range((count + WIDTH - 1) // WIDTH):
        at = min(step * WIDTH, count - WIDTH)
        x = get(parts, at)
        real, imaginary = multiply(x[0], spread(f32(scale))), multiply(x[1], spread(f32(sign * scale)))
        store(target, 2 * at, zip_lower(real, imaginary))
        store(target, 2 * at + WIDTH, zip_upper(real, imaginary))


@inner
def run_passes(s: Fft) -> int:
    """Transform the first buffer of `work`, and return which one holds the result."""
    now = 0
    for index in range(len(s.passes)):
        if index == s.first_passes:
            _turn_and_transpose(s, s.work[now], s.work[1 - now])
            now = 1 - now
        radix, run, factors = s.passes[index, 0], s.passes[index, 1], s.factors[s.passes[index, 2] :]
        if radix == 4:
            _pass_of_four(s.work[now], s.work[1 - now], s.size // 4, run, factors)
        elif radix == 2:  # a constant lets the compiler unroll it
            _pass(s.work[now], s.work[1 - now], s.size // 2, run, factors, 2)
        elif radix == 3:
            _pass(s.work[now], s.work[1 - now], s.size // 3, run, factors, 3)
        else:
            _pass(s.work[now], s.work[1 - now], s.size // radix, run, factors, radix)
        now = 1 - now
    return now


@inlined
def _turn_and_transpose(s: Fft, source: F32x2, target: F32x2) -> None:
    for step in range((s.size + WIDTH - 1) // WIDTH):
        put(source, step * WIDTH, times(get(source, step * WIDTH), get(s.turns, step * WIDTH)))
    height, width = s.height, s.size // s.height
    for part in range(2):
        for column in range(0, width, WIDTH):
            for row in range((height - 1) // WIDTH * WIDTH, -1, -WIDTH):
                transpose(source[part, row * width + column :], width, target[part, column * height + row :], height)


@inlined
def _pass(source: F32x2, target: F32x2, stride: int, run: int, factors: F32, radix: int) -> None:
    for group in range(stride // run):
        for at in range((run - 1) // WIDTH * WIDTH, -1, -WIDTH):
            for output in range(group * radix, (group + 1) * radix):
                total = times(get(source, group * run + at), _factor(factors, output * radix))
                for term in range(1, radix):
                    x, factor = get(source, group * run + term * stride + at), _factor(factors, output * radix + term)
                    total = multiply_add(x[0], factor[0], total[0]), multiply_add(x[0], factor[1], total[1])
                    total = subtract(total[0], multiply(x[1], factor[1])), multiply_add(x[1], factor[0], total[1])
                put(target, output * run + at, total)


@inlined
def _pass_of_four(source: F32x2, target: F32x2, stride: int, run: int, factors: F32) -> None:
    for group in range(stride // run):
        first = 16 * group
        u, v, w = _factor(factors, first + 4), _factor(factors, first + 8), _factor(factors, first + 12)
        for at in range((run - 1) // WIDTH * WIDTH, -1, -WIDTH):
            here, there = group * run + at, 4 * group * run + at
            a, b = get(source, here), get(source, here + stride)
            c, d = get(source, here + 2 * stride), get(source, here + 3 * stride)
            a, b, c, d = plus(a, c), plus(b, d), minus(a, c), minus(b, d)
            put(target, there, plus(a, b))
            put(target, there + run, times((add(c[0], d[1]), subtract(c[1], d[0])), u))
            put(target, there + 2 * run, times(minus(a, b), v))
            put(target, there + 3 * run, times((subtract(c[0], d[1]), add(c[1], d[0])), w))


@inlined
def _factor(factors: F32, index: int) -> Complex:
    return spread(factors[np.uint64(2 * index)]), spread(factors[np.uint64(2 * index + 1)])


@inlined
def get(parts: F32x2, at: int) -> Complex:
    return load(parts[0], at), load(parts[1], at)


@inlined
def put(parts: F32x2, at: int, x: Complex) -> None:
    store(parts[0], at, x[0])
    store(parts[1], at, x[1])


@inlined
def plus(x: Complex, y: Complex) -> Complex:
    return add(x[0], y[0]), add(x[1], y[1])


@inlined
def minus(x: Complex, y: Complex) -> Complex:
    return subtract(x[0], y[0]), subtract(x[1], y[1])


@inlined
def times(x: Complex, y: Complex) -> Complex:
    return subtract(multiply(x[0], y[0]), multiply(x[1], y[1])), multiply_add(x[0], y[1], multiply(x[1], y[0]))
