"""Builds the programs, times them, and words the results."""

import json
import os
import statistics
import subprocess
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

ROOT = Path(__file__).parents[2]
PEERS = ROOT / "scripts" / "peers"

Command = list[str | Path]


@dataclass
class Cost:
    seconds: float
    #: At the peak, where it was measured.
    mebibytes: float | None = None

    def __str__(self) -> str:
        amount = f"{self.seconds:.3g} s" if self.seconds >= 0.9995 else f"{self.seconds * 1000:.3g} ms"
        return amount if self.mebibytes is None else f"{amount}, {self.mebibytes:.0f} MiB"


def row(work: str, ours: Cost, peer: str, theirs: Cost) -> str:
    return f"| {work} | {ours} | {peer} | {theirs} | {theirs.seconds / ours.seconds:.2f} |"


def output(command: Command) -> str:
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    if done.returncode:
        sys.exit(f"{' '.join(map(str, command))} failed:\n{done.stderr}")
    return done.stdout


def answer(command: Command) -> Any:
    """The JSON on a command's last line."""
    return json.loads(output(command).splitlines()[-1])


def cpu_ticks() -> tuple[int, int]:
    """Since booting: the time that the cores have worked, and the time that a virtual machine's host has withheld."""
    user, nice, system, _, _, irq, softirq, steal = map(int, Path("/proc/stat").read_text().split()[1:9])
    return user + nice + system + irq + softirq, steal


class Bench:
    def __init__(self, folder: Path) -> None:
        folder.mkdir(parents=True, exist_ok=True)
        self.folder = folder
        # A system that has no Cargo is given the program.
        if program := os.environ.get("OXPLAY_PROGRAM"):
            self.oxplay = Path(program)
            return
        build = ["cargo", "build", "--locked", "--bin=oxplay", "--bench=frames", "--message-format=json"]
        built = subprocess.run(build, stdout=subprocess.PIPE, text=True, check=True).stdout
        lines = [json.loads(line) for line in built.splitlines()]
        programs = {line["target"]["name"]: Path(line["executable"]) for line in lines if line.get("executable")}
        self.oxplay, self.frames = programs["oxplay"], programs["frames"]

    def input(self, name: str, write: Callable[[Path], object]) -> Path:
        """A file that is made once and kept."""
        path = self.folder / name
        if not path.exists():
            write(unfinished := self.folder / f"unfinished-{name}")
            unfinished.rename(path)
            os.sync()
        return path

    def once(self, command: Command) -> Cost:
        # A child of this process would count the memory that it shared before it became another program.
        peak = self.folder / "peak"
        start = time.perf_counter()
        output(["time", "-f", "%M", "-o", peak, *command])
        return Cost(time.perf_counter() - start, int(peak.read_text()) / 1024)

    def medians(self, commands: list[Command], runs: int) -> list[Cost]:
        """The commands take turns, after one round that warms the caches."""
        rounds = [[self.once(command) for command in commands] for _ in range(runs + 1)][1:]
        return [
            Cost(statistics.median(cost.seconds for cost in costs), max(cost.mebibytes or 0 for cost in costs))
            for costs in zip(*rounds, strict=True)
        ]
