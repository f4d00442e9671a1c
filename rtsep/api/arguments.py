"""Checks of what a program passes. Each error names a remedy that Python has, and quotes no audio."""

import numbers
import os
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rtsep.errors import RtsepError
from rtsep.model.preset import Floats


def kind_of(value: object) -> str:
    return "None" if value is None else f"of type {type(value).__name__}"


def whole_number(name: str, value: object) -> int:
    if isinstance(value, np.ndarray) and not value.ndim:
        value = value.item()
    if not isinstance(value, numbers.Real):
        raise RtsepError(f"{name} is {kind_of(value)}. Give a whole number.")
    if not float(value).is_integer():
        raise RtsepError(f"{name} cannot be {value}. Give a whole number.")
    return int(float(value))


def text(name: str, value: object) -> str:
    if not isinstance(value, str):
        raise RtsepError(f"{name} is {kind_of(value)}. Give a str.")
    return value


def name_or_path(name: str, value: object, otherwise: str = "") -> str | Path:
    if not isinstance(value, str | os.PathLike):
        raise RtsepError(f"{name} is {kind_of(value)}. Give a name or a path. {otherwise}".rstrip())
    if "\0" in (spelled := os.fsdecode(value)):
        raise RtsepError(f"{name} holds a null character. Give a name or a path.")
    return value if isinstance(value, str) else Path(spelled)


def number_array(name: str, value: Any) -> NDArray[Any]:
    """Of real numbers, in the type that they have."""
    if isinstance(value, bytes | bytearray):
        raise RtsepError(
            f"{name} is bytes, and an array is needed. For 16-bit PCM, give "
            "np.frombuffer(data, np.int16).reshape(-1, channels) / 32768, or use rtsep.Denoiser, which takes bytes."
        )
    if isinstance(value, str | os.PathLike):
        raise RtsepError(f"{name} is a path or a text, and an array is needed. Read the file with soundfile.read.")
    try:
        array = np.asarray(value)
        if array.dtype == object and array.ndim:
            array = array.astype(np.float64)
    except (TypeError, ValueError, RuntimeError, OverflowError):
        raise RtsepError(f"{name} is {kind_of(value)}, and makes no array of numbers. Give a NumPy array.") from None
    if array.dtype.kind not in "biuf":
        raise RtsepError(f"{name} is {kind_of(value)}, and holds no real numbers. Give a NumPy array of floats.")
    return array


def shape_error(name: str, shape: tuple[int, ...], channels: int | None) -> RtsepError:
    """`channels` is None where any count will do."""
    hint = ""
    if len(shape) == 2 and shape[0] < shape[1] and channels in (None, shape[0]):
        hint = " If the channels come first, transpose it with .T."
    elif len(shape) == 1 and channels == 1:
        hint = " Add the second axis with [:, None]."
    elif len(shape) in (1, 2) and channels and (found := shape[1] if shape[1:] else 1):
        hint = f" Or make the stream with channels={found}."
    return RtsepError(f"{name} has shape {shape}. Give (frames, {channels or 'channels'}).{hint}")


def float_block(block: object, channels: int) -> Floats:
    """(frames, channels)."""
    array = number_array("The block", block)
    if array.shape[1:] != (channels,):
        raise shape_error("The block", array.shape, channels)
    return array.astype(np.float32, copy=False)
