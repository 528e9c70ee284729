"""The cost of a step of physics, and of a frame."""

import math
import statistics
from collections.abc import Iterator
from functools import partial

from . import scenes, terrain
from .loading import CRATE, crate_file, glb_file, oxf_file, xode_file
from .measure import PEERS, Bench, Command, Cost, answer, output, row

STEP = 0.005
HEADSET_FRAME = Cost(1 / 90)


def stacks(bench: Bench) -> Iterator[str]:
    seconds, steps = 3, round(3 / STEP)
    wakeful = bench.input("wakeful.oxf", partial(scenes.wakeful_stacks, count=1000, seconds=seconds))
    ode = bench.input("stacks", lambda path: output(["cc", "-O2", PEERS / "stacks.c", "-o", path, "-lode", "-lm"]))
    commands: list[Command] = [
        [bench.oxplay, "run", wakeful, "--for=0"],
        [bench.oxplay, "run", wakeful, f"--for={seconds}"],
        [ode, str(STEP), str(steps)],
        [bench.oxplay, "run", xode_file(bench, 1000), "--for=10"],
    ]
    start, ours, theirs, default = bench.medians(commands, runs=3)
    first, last = (answer(command)["bodies"] for command in commands[:2])
    drift = max(math.dist(a["position"], b["position"]) for a, b in zip(first, last, strict=True))
    yield row(
        f"A step of 1,000 wakeful boxes, which stray {drift * 1000:.0f} mm in {seconds} s",
        Cost((ours.seconds - start.seconds) / steps, ours.mebibytes),
        f"ODE QuickStep, where they stray {answer(commands[2]) * 1000:.0f} mm",
        Cost(theirs.seconds / steps, theirs.mebibytes),
    )
    yield row("A second of them by default, over ten", Cost(default.seconds / 10), "Real time", Cost(1))


def frames(bench: Bench) -> Iterator[str]:
    ours = Cost(answer([bench.frames, "drawing", oxf_file(bench, 10_000)]))
    separate, instanced = (Cost(cost) for cost in answer(["node", PEERS / "bench.mjs", "frames", CRATE]))
    yield row("A frame of 10,000 elements, CPU time outside the rasteriser", ours, "three.js, an object each", separate)
    yield row("The same", ours, "three.js, one `InstancedMesh`", instanced)

    ground = bench.input("ground.glb", lambda path: terrain.glb(path, [terrain.tile(1_000_000)]))
    busy = bench.input("busy.oxf", partial(scenes.crowd, count=10_000, file=crate_file(bench).name, ground=ground.name))
    work = "Logic a frame: 10,000 elements, 1,000 proximity events, a ray on a million triangles"
    yield row(work, Cost(answer([bench.frames, "logic", busy])), "A frame at 90 Hz", HEADSET_FRAME)

    bench.input("tile.glb", lambda path: terrain.glb(path, [terrain.tile(100)]))
    stalls = [answer([bench.frames, "stall", glb_file(bench, 100)]) for _ in range(3)]
    main, whole = (Cost(statistics.median(costs)) for costs in zip(*stalls, strict=True))
    yield row("The main thread's longest frame while a 100 MB GLB loads", main, "A frame at 90 Hz", HEADSET_FRAME)
    yield row("The same with the render thread, as CPU time", whole, "A frame at 90 Hz", HEADSET_FRAME)
