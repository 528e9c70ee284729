"""The exhibition's sounds and its film, encoded by FFmpeg."""

import math
import subprocess
import tempfile
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from .shapes import Floats

RATE = 44100
FFMPEG = ["ffmpeg", "-loglevel", "error", "-y"]
SAMPLES = ["-f", "f32le", "-ar", str(RATE), "-ac", "1", "-i"]
REPEATABLE = ["-fflags", "+bitexact", "-flags", "+bitexact"]


def chimes(notes: Iterable[tuple[float, int]], seconds: float, fade: float) -> Floats:
    """Bell-like notes, each a start and a MIDI pitch. What rings past the end wraps round, so that it loops."""
    time = np.arange(int(seconds * RATE)) / RATE
    sound = np.zeros_like(time)
    for start, pitch in notes:
        turn = math.tau * 440 * 2 ** ((pitch - 69) / 12) * time
        note = np.sin(turn) * np.exp(-time * fade) + 0.25 * np.sin(turn * 3.01) * np.exp(-time * fade * 4)
        sound += np.roll(note * np.minimum(time * 400, 1), int(start * RATE))
    return np.asarray(sound * 0.6 / abs(sound).max())


def roar(seconds: float) -> Floats:
    count = int(seconds * RATE)
    spectrum = np.fft.rfft(np.random.default_rng(8).normal(size=count)) / (np.fft.rfftfreq(count, 1 / RATE) + 150)
    sound = np.fft.irfft(spectrum, count) * np.sin(np.linspace(0, 1, count) ** 0.6 * math.pi)
    return np.asarray(sound * 0.7 / abs(sound).max())


def save_mp3(sound: Floats, path: Path) -> None:
    command = [*FFMPEG, *SAMPLES, "-", "-b:a", "64k", str(path)]
    subprocess.run(command, input=sound.astype("<f4").tobytes(), check=True)


def save_film(frames: list[Floats], rate: int, sound: Floats, path: Path) -> None:
    height, width, _ = frames[0].shape
    pictures = ["-f", "rawvideo", "-pix_fmt", "rgb24", "-s", f"{width}x{height}", "-r", str(rate), "-i", "-"]
    codecs = ["-c:v", "libx264", "-crf", "22", "-pix_fmt", "yuv420p", "-c:a", "aac", "-b:a", "56k"]
    with tempfile.NamedTemporaryFile() as track:
        track.write(sound.astype("<f4").tobytes())
        track.flush()
        pixels = b"".join((np.clip(frame, 0, 1) * 255).astype(np.uint8).tobytes() for frame in frames)
        subprocess.run(
            [*FFMPEG, *pictures, *SAMPLES, track.name, *codecs, *REPEATABLE, str(path)], input=pixels, check=True
        )
