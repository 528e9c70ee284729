"""The exhibition's pictures. Pixels are floats from 0 to 1, by row, column and channel."""

import io
import math

import numpy as np
from PIL import Image

from .shapes import Floats


def rgb(colour: str) -> Floats:
    return np.array(list(bytes.fromhex(colour[1:]))) / 255


def mix(under: Floats, over: Floats, share: Floats) -> Floats:
    return under + (over - under) * np.clip(share, 0, 1)[..., None]


def encode(pixels: Floats, kind: str = "JPEG") -> bytes:
    out = io.BytesIO()
    Image.fromarray((np.clip(pixels, 0, 1) * 255 + 0.5).astype(np.uint8)).save(out, kind, quality=88)
    return out.getvalue()


def noise(height: int, width: int, seed: int, smoothness: float = 1.6, stretch: float = 1) -> Floats:
    """Cloudy noise that tiles, with a mean of 0 and a spread of 1."""
    rows, columns = np.meshgrid(np.fft.fftfreq(height) * height, np.fft.fftfreq(width) * height, indexing="ij")
    white = np.fft.fft2(np.random.default_rng(seed).normal(size=(height, width)))
    field = np.fft.ifft2(white / np.maximum(np.hypot(rows, columns * stretch), 2) ** smoothness).real
    return np.asarray((field - field.mean()) / field.std())


def stars(height: int, width: int, seed: int) -> Floats:
    return np.clip((np.random.default_rng(seed).random((height, width)) - 0.9985) * 600, 0, 1)


def boards() -> Floats:
    """A square metre of oak floor."""
    side, random = 512, np.random.default_rng(3)
    y, x = np.mgrid[0:side, 0:side]
    board = y // 64
    along = (x + random.integers(0, side, 8)[board]) % side
    shade = 1 + random.normal(0, 0.06, 8)[board] + 0.045 * noise(side, side, 4, 0.8, 14)[(y + board * 97) % side, along]
    return np.asarray(rgb("#9a7048") * (shade * np.where((y % 64 < 1) | (along < 1), 0.6, 1))[..., None])


def earth() -> Floats:
    land, clouds = noise(128, 256, 11, 1.9), noise(128, 256, 12, 1.4, 2)
    surface = mix(rgb("#1d4f9c"), mix(rgb("#3f8a45"), rgb("#b9a56b"), land - 0.9), (land - 0.4) * 12)
    return mix(surface, rgb("#ffffff"), (clouds - 0.9) * 1.5)


def giant() -> Floats:
    bands = np.linspace(0, 34, 128)[:, None] + 0.45 * noise(128, 256, 13, 1.6, 3)
    return mix(rgb("#ecd9b4"), rgb("#b9784a"), 0.45 + 0.35 * np.sin(bands) + 0.2 * np.sin(bands * 0.37))


def painting() -> Floats:
    """A ringed planet rises over mountains."""
    height, width = 750, 1000
    y, x = np.mgrid[0:height, 0:width] / height
    canvas = mix(mix(rgb("#141646"), rgb("#a2447a"), y * 1.9 - 0.15), rgb("#ffb36b"), (y - 0.45) * 3.6)
    canvas = mix(canvas, rgb("#ffffff"), stars(height, width, 1) * (1 - 2 * y))
    tilt = -0.3
    u = (x - 0.8) * math.cos(tilt) + (y - 0.35) * math.sin(tilt)
    v = (y - 0.35) * math.cos(tilt) - (x - 0.8) * math.sin(tilt)
    radius, around = np.hypot(u, v), np.hypot(u, v * 4.2)
    rings = np.clip((0.075 - abs(around - 0.36)) * 200, 0, 1) * (0.62 + 0.2 * np.sin(around * 150))
    globe = mix(rgb("#ffe2b0"), rgb("#e09a72"), 0.4 + 0.3 * np.sin(v * 70) + 0.2 * np.sin(v * 23))
    globe = mix(globe, rgb("#3a2560"), (u * 0.8 - v * 0.6) * 3.4 + 0.25)
    canvas = mix(mix(canvas, rgb("#ffe8cc"), rings * (v < 0)), globe, (0.2 - radius) * height)
    canvas = mix(canvas, rgb("#ffe8cc"), rings * (v >= 0))
    for index, colour in enumerate(["#c9647a", "#87406f", "#4c2a5c", "#221a3e"]):
        ridge = 0.66 + index * 0.08 + 0.025 * noise(width, width, 20 + index, 2.0, 0.5)[0]
        canvas = mix(canvas, mix(rgb(colour), rgb("#f59a78"), (y - ridge) * (1.6 - index * 0.5)), (y - ridge) * height)
    return canvas


def moon(phase: float) -> Floats:
    """One frame of the film. The phase runs from 0 to 1."""
    y, x = (np.mgrid[0:360, 0:640] - np.array([179.5, 319.5])[:, None, None]) / 135
    radius = np.hypot(x, y)
    towards_us = np.sqrt(np.clip(1 - radius**2, 0, 1))
    angle = phase * math.tau + 0.9
    sunlight = np.clip((x * -math.sin(angle) + towards_us * math.cos(angle)) * 4, 0, 1)
    ground = 0.8 - 0.13 * np.tanh(noise(360, 640, 31, 1.9) * 2.5) + 0.04 * noise(360, 640, 32, 0.8)
    halo = np.exp((1 - np.maximum(radius, 1)) * 3) * 0.14 * (1 + math.cos(angle))
    sky = mix(mix(rgb("#070a1c"), rgb("#7f96d8"), halo), rgb("#ffffff"), stars(360, 640, 2))
    return mix(sky, rgb("#fff8e8") * (ground * (0.07 + 0.93 * sunlight))[..., None], (1 - radius) * 135)


def glow(colour: str) -> Floats:
    """A soft disc of light, with alpha."""
    y, x = np.mgrid[-1:1:128j, -1:1:128j]
    alpha = np.clip(1 - np.hypot(x, y), 0, 1) ** 3
    return np.dstack([np.broadcast_to(rgb(colour), (128, 128, 3)), alpha])


def gallery_light() -> bytes:
    """A Radiance HDR panorama of a dim hall with warm lamps, for the brass to reflect."""
    latitude, longitude = np.meshgrid(np.linspace(90, -90, 64), np.linspace(-180, 180, 128), indexing="ij")
    light = mix(np.array([0.22, 0.14, 0.08]), np.array([0.2, 0.22, 0.3]), latitude / 30 + 0.5)
    for east, north, power in [(50, 40, 3.0), (130, 35, 2.2), (90, 8, 0.7), (-70, 65, 2.0)]:
        lamp = np.exp(-((((longitude - east) / 20) ** 2 + ((latitude - north) / 12) ** 2) ** 2))
        light = light + np.array([1, 0.9, 0.75]) * power * lamp[..., None]
    exponent = np.frexp(light.max(axis=2, keepdims=True))[1]
    pixels = np.dstack([light * 256 / 2.0**exponent, exponent + 128]).astype(np.uint8)
    return b"#?RADIANCE\nFORMAT=32-bit_rle_rgbe\n\n-Y 64 +X 128\n" + pixels.tobytes()


def chart() -> str:
    """The Plough and the Pole Star, as SVG."""
    plough = [(52, 212), (96, 190), (128, 200), (168, 210), (182, 246), (244, 240), (246, 196)]
    random = np.random.default_rng(5)
    faint = [(x, y) for x, y in random.uniform(20, 300, (110, 2)) if math.hypot(x - 160, y - 160) < 138]
    parts = [
        '<circle cx="160" cy="160" r="154" fill="#0b1030" stroke="#d9b262" stroke-width="4"/>',
        '<circle cx="160" cy="160" r="146" fill="none" stroke="#d9b262" stroke-width="6" stroke-dasharray="1 11.74"/>',
        *(f'<circle cx="160" cy="160" r="{r}" fill="none" stroke="#2c3a74" stroke-width="0.8"/>' for r in (48, 96)),
        *(f'<circle cx="{x:.0f}" cy="{y:.0f}" r="{random.uniform(0.5, 1.4):.1f}" fill="#aebdf0"/>' for x, y in faint),
        f'<polyline points="{" ".join(f"{x},{y}" for x, y in [*plough, plough[3]])}" fill="none" stroke="#d9b262" '
        'stroke-width="2"/>',
        '<path d="M246 196 L236 78" stroke="#d9b262" stroke-width="1.4" stroke-dasharray="3 6"/>',
        *(f'<circle cx="{x}" cy="{y}" r="4.5" fill="#fff"/>' for x, y in plough),
        '<path d="M236 62l4 12 12 4-12 4-4 12-4-12-12-4 12-4z" fill="#fff"/>',
    ]
    return '<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 320 320">\n  ' + "\n  ".join(parts) + "\n</svg>\n"
