"""From starting a viewer to the model in its window."""

import mmap
import os
import statistics
import struct
import subprocess
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .drawing import F3D_EFFECTS, F3D_VERSION, in_empty_caches, sample
from .measure import Bench, Command, Cost, row

WIDTH, HEIGHT = 800, 600
PATIENCE_SECONDS = 30


@contextmanager
def display() -> Iterator[tuple[str, NDArray[Any]]]:
    """A virtual display's name, and its pixels, which follow what it shows."""
    with tempfile.TemporaryDirectory() as folder:
        options = ["-displayfd", "1", "-screen", "0", f"{WIDTH}x{HEIGHT}x24", "-fbdir", folder, "-noreset"]
        with subprocess.Popen(["Xvfb", *options], stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as server:
            assert server.stdout
            name = f":{int(server.stdout.readline())}"
            with Path(folder, "Xvfb_screen0").open("rb") as file:
                memory = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
            # An XWD file's header starts with its length, and a colour map lies between it and the pixels.
            header, colors = struct.unpack_from(">I72xI", memory)
            try:
                yield name, np.frombuffer(memory, np.uint8, offset=header + colors * 12).reshape(HEIGHT, WIDTH, 4)
            finally:
                server.terminate()


def shows_model(screen: NDArray[Any]) -> bool:
    """Both viewers have a dark background, and the model is lighter."""
    middle = screen[HEIGHT // 4 : -HEIGHT // 4 : 8, WIDTH // 4 : -WIDTH // 4 : 8, :3]
    return bool((middle.max(axis=2) > 100).mean() > 0.05)


def time_to_model(command: Command, name: str, screen: NDArray[Any]) -> float:
    while shows_model(screen):
        time.sleep(0.01)
    environment = {**os.environ, "DISPLAY": name}
    start = time.perf_counter()
    with subprocess.Popen(command, env=environment, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as viewer:
        try:
            while not shows_model(screen):
                assert viewer.poll() is None and time.perf_counter() < start + PATIENCE_SECONDS, command
                time.sleep(0.005)
            return time.perf_counter() - start
        finally:
            viewer.kill()


def window(bench: Bench) -> Iterator[str]:
    state = f"XDG_STATE_HOME={bench.folder / 'state'}"
    commands: list[Command] = [
        ["env", state, bench.oxplay, sample(), f"--size={WIDTH}x{HEIGHT}", "--no-ground-shadow"],
        ["f3d", sample(), f"--resolution={WIDTH},{HEIGHT}", *F3D_EFFECTS],
    ]
    first_runs = [in_empty_caches(bench, command) for command in commands]
    with display() as (name, screen):
        for work, pair in [("The model in a window", commands), ("The same on the first run", first_runs)]:
            rounds = [[time_to_model(command, name, screen) for command in pair] for _ in range(6)][1:]
            ours, f3d = (Cost(statistics.median(times)) for times in zip(*rounds, strict=True))
            yield row(work, ours, f"F3D {F3D_VERSION}", f3d)
