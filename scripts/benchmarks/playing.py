"""The cost of a step of physics, and of a frame."""

import math
import shutil
import statistics
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from . import scenes, terrain
from .loading import CRATE, crate_file, oxf_file, xode_file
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
    def cost(mode: str, file: Path) -> Cost:
        return Cost(statistics.median(answer([bench.frames, mode, file]) for _ in range(3)))

    def ours(mode: str, elements: int) -> Cost:
        return cost(mode, oxf_file(bench, elements))

    separate, instanced, moving = (Cost(cost) for cost in answer(["node", PEERS / "bench.mjs", "frames", CRATE]))
    still = ours("drawing", 10_000)
    work = "A frame of 10,000 still elements, CPU time outside the rasteriser"
    yield row(work, still, "three.js, an object each", separate)
    yield row("The same", still, "three.js, one `InstancedMesh`", instanced)
    one_mesh = bench.input("one-mesh.glb", lambda path: terrain.glb(path, [terrain.tile(120_000)]))
    yield row("The same", still, "oxplay, one element of as many triangles", cost("drawing", one_mesh))
    yield row("The same", still, "oxplay, without GPU preprocessing", ours("cpu-preprocessing", 10_000))
    yield row("A frame of 100,000 still elements", ours("drawing", 100_000), "A frame at 90 Hz", HEADSET_FRAME)
    peer = "three.js, an `InstancedMesh` whose matrices are set"
    yield row("A frame of 10,000 moving elements", ours("moving", 10_000), peer, moving)

    parts = bench.input("parts.glb", lambda path: terrain.glb(path, [terrain.tile(18) for _ in range(5000)]))
    work = "A frame of 5,000 different meshes with one material"
    yield row(work, cost("indirect", parts), "oxplay, drawing them directly", cost("drawing", parts))


def stereo(bench: Bench) -> Iterator[str]:
    models = [bench.input(f"crate-{n}.glb", partial(shutil.copy, CRATE)).name for n in range(200)]
    for work, files in [("copies of one model", models[:1]), ("elements that are not batched", models)]:
        scene = bench.input(f"sunlit-{len(files)}.oxf", partial(scenes.sunlit, count=10_000, files=files))
        mono, both = (Cost(cost) for cost in answer([bench.frames, "stereo", scene]))
        yield row(f"A stereo frame of 10,000 {work}, with a sun's shadows", both, "A mono frame", mono)


def logic(bench: Bench) -> Iterator[str]:
    ground = bench.input("ground.glb", lambda path: terrain.glb(path, [terrain.tile(1_000_000)]))
    for count in [10_000, 100_000]:
        write = partial(scenes.crowd, count=count, file=crate_file(bench).name, ground=ground.name)
        cost = Cost(answer([bench.frames, "logic", bench.input(f"busy-{count}.oxf", write)]))
        work = f"Logic a frame: {count:,} elements, {count // 10:,} proximity events, a ray on a million triangles"
        yield row(work, cost, "A frame at 90 Hz", HEADSET_FRAME)


def stalls(bench: Bench) -> Iterator[str]:
    bench.input("textured-tile.glb", lambda path: terrain.glb(path, [terrain.tile(100)], is_textured=True))
    model = bench.input("textured.glb", lambda path: terrain.glb(path, terrain.tiles(80), is_textured=True))
    runs = [answer([bench.frames, "stall", model]) for _ in range(10)]
    main, whole, with_gpu = (Cost(max(costs)) for costs in zip(*runs, strict=True))
    work = f"The longest frame in ten loads of a {model.stat().st_size / 1e6:.0f} MB GLB with four 4K textures"
    yield row(f"{work}: the main thread's time", main, "A frame at 90 Hz", HEADSET_FRAME)
    yield row("The same: the CPU time of it and the render thread", whole, "A frame at 90 Hz", HEADSET_FRAME)
    yield row("The same with the wait for the software GPU", with_gpu, "A frame at 90 Hz", HEADSET_FRAME)
