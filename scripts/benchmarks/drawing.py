"""From a file to a PNG, whole process."""

import os
import shutil
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from .measure import PEERS, ROOT, Bench, Cost, row


def sample() -> Path:
    corpus = os.environ.get("OXPLAY_CORPUS")
    return next(Path(corpus, "oxf/bear").rglob("bear.glb")) if corpus else ROOT / "assets/demo/orrery.glb"


def picture(bench: Bench) -> Iterator[str]:
    file, out = sample(), bench.folder
    ours, f3d = bench.medians(
        [
            [bench.oxplay, "render", file, "--size=800x600", "-o", out / "oxplay.png"],
            ["f3d", file, "--resolution=800,600", f"--output={out / 'f3d.png'}"],
        ],
        runs=15,
    )
    # Whatever runs just after Chromium is slowed by its clearing up, so it takes no turn with the others.
    [three] = bench.medians([["node", PEERS / "bench.mjs", "picture", file, out / "three.png"]], runs=5)
    yield row(f"`{file.name}` to an 800x600 PNG", ours, "F3D", f3d)
    yield row("The same", ours, "three.js in Chromium", Cost(three.seconds))


def thumbnails(bench: Bench) -> Iterator[str]:
    files = [bench.input(f"{sample().stem}-{number}.glb", partial(shutil.copy, sample())) for number in range(100)]
    out = bench.folder / "thumbnails"
    [ours] = bench.medians([[bench.oxplay, "render", *files, "--size=256x256", "-o", out]], runs=1)
    each = [bench.once(["f3d", file, "--resolution=256,256", f"--output={out / 'f3d.png'}"]) for file in files]
    yield row("100 thumbnails", ours, "F3D, once a file", Cost(sum(cost.seconds for cost in each), each[0].mebibytes))
