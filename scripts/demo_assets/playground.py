"""The physics demo: a door, a pendulum, a stack to knock over and a car, each drawn and simulated from one size."""

from pathlib import Path

from . import pictures
from .glb import Model
from .oxf import Json, Scene, action, xyz
from .shapes import Shape, Vec3, box, cylinder, sphere

BUTTON = {"backgroundColor": "#fff6e0", "foregroundColor": "#27304a", "fontVariant": "bold", "radius": 40}
SIGN = {"backgroundColor": "#27304a", "foregroundColor": "#fff6e0", "radius": 12, "alignment": "center", "padding": 3}
CRATE = 0.36
WHEELS = [(x, z) for x in (0.36, -0.36) for z in (0.32, -0.32)]


def vector(tag: str, at: Vec3, extra: str = "") -> str:
    return f'<{tag} x="{at[0]:g}" y="{at[1]:g}" z="{at[2]:g}"{extra}/>'


def cuboid(size: Vec3) -> str:
    return f'<box sizex="{size[0]:g}" sizey="{size[1]:g}" sizez="{size[2]:g}"/>'


class Playground:
    def __init__(self, folder: Path) -> None:
        self.folder, self.scene, self.grounds = folder, Scene("Playground"), Model()
        self.elements: list[Json] = []
        self.rig = ['<geom name="Lawn"><plane a="0" b="1" c="0" d="0"/></geom>']

    def fixture(self, size: Vec3, at: Vec3, colour: str) -> None:
        self.grounds.node("Fixture", (box(*size), self.grounds.material(colour)), at=at)
        self.rig.append(f"<geom><transform>{vector('position', at)}</transform>{cuboid(size)}</geom>")

    def model(self, file: str, *parts: tuple[Shape, str]) -> str:
        model = Model()
        model.node(file, *((shape, model.material(colour, roughness=0.5)) for shape, colour in parts))
        model.save(self.folder / file)
        return file

    def body(self, name: str, file: str, at: Vec3, shape: str, kilograms: float) -> None:
        self.elements.append(self.scene.element("Model", name, at, file=file))
        self.rig += [f'<body name="{name}">', f"  <transform>{vector('position', at)}</transform>"]
        self.rig += [
            f"  <geom>{shape}</geom>",
            f'  <mass><mass_shape total="{kilograms:g}">{shape}</mass_shape></mass>',
        ]
        self.rig.append("</body>")

    def joint(self, name: str, kind: str, bodies: list[str], anchor: Vec3, *axes: str) -> None:
        links = "".join(f'<link{index + 1} body="{body}"/>' for index, body in enumerate(bodies))
        inside = [f"    {line}" for line in (vector("anchor", anchor), *axes)]
        self.rig += [f'<joint name="{name}">', f"  {links}", f"  <{kind}>", *inside, f"  </{kind}>", "</joint>"]

    def door(self) -> None:
        for x in (-2.98, -1.92):
            self.fixture((0.12, 2.1, 0.14), (x, 1.05, -0.8), "#f3ead8")
        self.fixture((1.3, 0.14, 0.18), (-2.45, 2.17, -0.8), "#f3ead8")
        size = (0.84, 2.0, 0.05)
        panels = box(0.56, 0.75, 0.07).at(0, 0.45, 0) + box(0.56, 0.6, 0.07).at(0, -0.5, 0)
        knobs = sphere(0.04, 8).at(0.34, 0, 0.06) + sphere(0.04, 8).at(0.34, 0, -0.06)
        file = self.model("door.glb", (box(*size), "#2f7fc1"), (panels, "#4a9ad8"), (knobs, "#f2c14e"))
        self.body("Door", file, (-2.45, 1.05, -0.8), cuboid(size), 12)
        axis = vector("axis", (0, 1, 0), ' LowStop="-1.7" HiStop="1.7" FMax="1.5"')
        self.joint("Door hinge", "hinge", ["Door"], (-2.87, 1.05, -0.8), axis)

    def pendulum(self) -> None:
        self.fixture((0.14, 2.7, 0.14), (0, 1.35, -1.6), "#d9822b")
        self.fixture((0.14, 0.14, 1.2), (0, 2.7, -1.1), "#d9822b")
        file = self.model("pendulum.glb", (sphere(0.26), "#c8372d"), (cylinder(0.015, 2.05, 10), "#40444c"))
        self.body("Pendulum", file, (0, 0.6, -0.7), '<sphere radius="0.26"/>', 20)
        self.joint("Pivot", "ball", ["Pendulum"], (0, 2.63, -0.7))

    def stack(self) -> None:
        colours = ["#f2c14e", "#2f7fc1", "#e8705a", "#8e6bc9"]
        files = [self.model(f"crate-{index}.glb", (box(*(CRATE,) * 3), colour)) for index, colour in enumerate(colours)]
        places = [(row, place) for row in range(4) for place in range(4 - row)]
        for number, (row, place) in enumerate(places):
            at = (1.05 + (place + row / 2) * (CRATE + 0.03), CRATE * (row + 0.5), -0.7)
            self.body(f"Crate {number + 1}", files[(row * 2 + place) % 4], at, cuboid((CRATE,) * 3), 1)

    def car(self) -> None:
        x, z, size = -1.6, 1.1, (1.1, 0.2, 0.5)
        cabin = box(0.5, 0.2, 0.44).at(-0.1, 0.2, 0), "#cfe8f5"
        shell = box(*size) + box(0.54, 0.03, 0.48).at(-0.1, 0.315, 0), "#e04a3a"
        lamps = sphere(0.045, 6).at(0.54, 0.02, 0.16) + sphere(0.045, 6).at(0.54, 0.02, -0.16), "#fff2b0"
        self.body("Car", self.model("car.glb", shell, cabin, lamps), (x, 0.26, z), cuboid(size), 20)
        tyre = cylinder(0.16, 0.1).at(0, -0.05, 0).turned(0, 90)
        wheel = self.model("wheel.glb", (tyre, "#23252b"), (box(0.2, 0.04, 0.11) + box(0.04, 0.2, 0.11), "#e6e6e6"))
        steering = vector("axis", (0, 1, 0), ' LowStop="0" HiStop="0" SuspensionERP="0.2" SuspensionCFM="0.005"')
        for number, (along, across) in enumerate(WHEELS, 1):
            at = (x + along, 0.16, z + across)
            self.body(f"Wheel {number}", wheel, at, '<sphere radius="0.16"/>', 2)
            self.joint(f"Axle {number}", "hinge2", ["Car", f"Wheel {number}"], at, steering, vector("axis", (0, 0, 1)))

    def controls(self) -> None:
        def drive(speed: float, force: float = 3) -> list[Json]:
            return [action("setMotor", joint=f"Axle {n}", velocity=speed, maxForce=force) for n in range(1, 5)]

        scene = self.scene
        row = {
            "Push the door": [action("applyImpulse", "Door", impulse=xyz((0, 0, -11)))],
            "Swing": [action("applyImpulse", "Pendulum", impulse=xyz((90, 0, 0)))],
            "◄ Reverse": drive(-7),
            "Brake": drive(0, 8),
            "Drive ►": drive(7),
            "Start over": [action("resetScene")],
        }
        for index, (name, actions) in enumerate(row.items()):
            at = ((index - 2.6) * 1.12 + (index > 0) * 0.15, 0.12, 2.15)
            self.elements.append(scene.label(name, f"\u00a0{name}\u00a0", 0.13, at, BUTTON, turn=(-30, 0, 0)))
            scene.on("click", name, *actions)
        self.elements.append(
            scene.label("Sign", "Drag anything that moves,\nand let go to throw it", 0.13, (2.1, 2.3, -1.8), SIGN)
        )
        self.elements.append(scene.label("Bang", "Bang!", 0.24, (0.75, 1.75, -0.7), BUTTON, visible=False))
        fade = action("disableVisibility", "Bang", delay=0.5, time=0.5)
        scene.on("collision", "Pendulum", action("enableVisibility", "Bang"), fade)


def write(folder: Path) -> None:
    folder.mkdir(exist_ok=True)
    yard = Playground(folder)
    grass = pictures.mix(
        pictures.rgb("#5f9a4a"), pictures.rgb("#7fb45c"), 0.5 + 0.25 * pictures.noise(128, 128, 9, 0.7)
    )
    yard.grounds.node(
        "Lawn", (box(7, 0.1, 4), yard.grounds.material("#ffffff", 1, jpeg=pictures.encode(grass))), at=(0, -0.05, 0)
    )
    yard.grounds.node("Road", (box(7, 0.004, 1.2), yard.grounds.material("#70757f", 1)), at=(0, 0, 1.1))
    for side in (-1, 1):
        yard.fixture((0.12, 0.4, 4), (side * 3.5, 0.2, 0), "#f3ead8")
    yard.fixture((7.12, 0.4, 0.12), (0, 0.2, -2.06), "#f3ead8")
    for build in (yard.door, yard.pendulum, yard.stack, yard.car, yard.controls):
        build()
    yard.grounds.save(folder / "grounds.glb")

    objects = "".join(f"      {line}\n" for line in yard.rig)
    world = f"  <world>\n    <space>\n{objects}    </space>\n  </world>\n"
    rig = f'<xode version="1.0r23" name="Playground">\n{world}</xode>\n'
    (folder / "playground.xode").write_text(rig)
    sun = yard.scene.light("DirectionalLight", "Sun", color="#fff4e0", intensity=0.8, direction=xyz((-0.5, 1, 0.7)))
    yard.scene.save(
        folder / "playground.oxf",
        [yard.scene.element("Model", "Lawn", file="grounds.glb"), sun, *yard.elements],
        environment={"ambientLight": {"color": "#dbe6ff", "intensity": 0.42}},
        shadows={"enabled": True},
        data={"xode": {"uri": "playground.xode"}},
    )
