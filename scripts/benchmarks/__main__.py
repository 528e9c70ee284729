"""Runs the benchmarks that are named, or all, and prints their rows as a Markdown table."""

import sys
from pathlib import Path

from . import drawing, graphs, loading, playing, window
from .measure import Bench, cpu_ticks

BENCHMARKS = {
    "picture": drawing.picture,
    "window": window.window,
    "browser": drawing.browser,
    "thumbnails": drawing.thumbnails,
    "babylon": loading.babylon,
    "binary": loading.binary,
    "meshes": loading.meshes,
    "documents": loading.documents,
    "nodes": loading.nodes,
    "stacks": playing.stacks,
    "frames": playing.frames,
    "stereo": playing.stereo,
    "logic": playing.logic,
    "stalls": playing.stalls,
    "graph": graphs.graph,
    "scaling": loading.scaling,
}

folder, *names = sys.argv[1:]
if unknown := [name for name in names if name not in BENCHMARKS]:
    sys.exit(f"there is no benchmark {unknown[0]}; choose from {', '.join(BENCHMARKS)} and media")
bench = Bench(Path(folder))
ticks_before = cpu_ticks()
print("| Work | oxplay | Against | Its cost | Its time over ours |\n|---|---|---|---|---|")
for name in names or BENCHMARKS:
    for row in BENCHMARKS[name](bench):
        print(row, flush=True)

worked, stolen = (now - before for now, before in zip(cpu_ticks(), ticks_before, strict=True))
print(f"\nSteal time: {stolen / (worked + stolen):.0%} of the CPU time that was asked for.")
