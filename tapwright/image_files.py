"""Frames in PNG, NPY and CSV files, through a kernel."""

import warnings
from pathlib import Path

import numpy as np

from tapwright.designer import limits
from tapwright.designer.base import Array
from tapwright.designer.design import Design
from tapwright.designer.errors import InputError
from tapwright.designer.fixed_point import drop_bits
from tapwright.signal_files import open_npy, read_csv, write_csv
from tapwright.streaming import Model


def run_frames(design: Design, model: Model, source: Path, target: Path) -> tuple[int, list[str]]:
    """Returns the pixels filtered, and notes. Each colour is filtered alone; transparency is kept as it is."""
    form, notes, alpha = design.input, list[str](), None
    if source.suffix.lower() == ".png":
        frames, alpha, depth = _read_png(source)
        if depth != form.bits:
            notes.append(f"The {depth}-bit pixels were scaled to the {form.bits} bits of {form}.")
        frames = drop_bits(frames, depth - form.bits, "floor") + form.low
    elif source.suffix.lower() == ".npy":
        frames = open_npy(source)
    else:
        frames = np.vstack(list(read_csv(source, form, limits.IMAGE_SIDE).blocks))
    if frames.size > 4 * limits.IMAGE_SIDE**2:
        raise InputError(f"{source.name} is past the limit of {4 * limits.IMAGE_SIDE**2:,} values")
    if (image := design.spec.image) and frames.shape[-2:] != (image.height, image.width):
        notes.append(
            f"The frame is {'x'.join(map(str, frames.shape[:-3:-1]))}, "
            f"but the core is built for {image.width}x{image.height}."
        )
    stacked = frames.ndim > design.response.values.ndim
    result = np.array([model(frame) for frame in frames]) if stacked and len(frames) else model(frames)
    if target.suffix.lower() == ".png":
        words = np.rint(result * 2.0**design.output.frac).astype(np.int64) if result.dtype == float else result
        notes += _write_png(target, words, alpha, design)
    elif target.suffix.lower() == ".npy":
        with target.open("wb") as file:
            np.save(file, result.astype(float) * 2.0**-design.output.frac if result.dtype == object else result)
    else:
        write_csv(target, [result.reshape(-1, result.shape[-1])])
    return frames.size, notes


def _read_png(path: Path) -> tuple[Array, Array | None, int]:
    from PIL import Image

    try:
        with warnings.catch_warnings(action="ignore"), Image.open(path, formats=["PNG"]) as picture:
            if max(picture.size) > limits.IMAGE_SIDE:
                raise InputError(
                    f"{path.name} is {picture.width}x{picture.height}, and the limit for a side is {limits.IMAGE_SIDE}"
                )
            deep = picture.mode.startswith("I")
            mode = ("L" if picture.mode in ("1", "L", "LA") else "RGB") + "A" * picture.has_transparency_data
            pixels = np.array(picture if deep else picture.convert(mode), np.int64)
    except (OSError, SyntaxError, ValueError, Image.DecompressionBombError) as error:
        raise InputError(f"{path.name} is not a PNG file that can be read: {error}") from None
    if pixels.ndim == 2:
        return pixels, None, 16 if deep else 8
    planes = np.moveaxis(pixels, -1, 0)
    return (planes[:-1], planes[-1], 8) if mode.endswith("A") else (planes, None, 8)


def _write_png(path: Path, words: Array, alpha: Array | None, design: Design) -> list[str]:
    from PIL import Image

    source, form, notes = design.input, design.output, []
    planes = words.reshape(-1, *words.shape[-2:])
    if len(planes) not in (1, 3) or design.response.values.ndim != 2:
        raise InputError(f"a PNG holds one or three planes, and there are {len(planes)}; write .npy")
    depth = 16 if source.bits > 8 and len(planes) == 1 and alpha is None else 8
    # On the input's scale, so that a gain of 1 gives the same picture.
    levels = drop_bits(planes, form.frac - source.frac, "half_up") - source.low
    if form != source:
        outside = np.count_nonzero((levels < 0) | (levels > source.high - source.low))
        notes.append(
            f"A PNG cannot hold {form}, so it is on the input's scale, with {outside:,} values limited; "
            ".npy keeps every bit."
        )
    pixels = drop_bits(levels.clip(0, source.high - source.low), source.bits - depth, "floor").astype(f"uint{depth}")
    pixels = np.concatenate([pixels, alpha[None].astype(np.uint8)]) if alpha is not None else pixels
    Image.fromarray(pixels[0] if len(pixels) == 1 else np.moveaxis(pixels, 0, -1)).save(path, "PNG")
    return notes
