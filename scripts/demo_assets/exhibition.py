"""The built-in demo: a small exhibition that uses every element, event and action that needs no physics."""

from pathlib import Path

from . import exhibits, media, pictures
from .exhibits import WALL
from .oxf import Json, Scene, action, radians, xyz

CLEAR = {"backgroundColor": "#00000000", "alignment": "center"}
TITLE = {**CLEAR, "foregroundColor": "#f0d08a", "fontVariant": "bold", "padding": 0}
CAPTION = {**CLEAR, "foregroundColor": "#d5def2", "padding": 0}
PLAQUE = {"backgroundColor": "#15171f", "foregroundColor": "#f0d08a", "radius": 8, "alignment": "center"}
NOTE = {"backgroundColor": "#fbf6ea", "foregroundColor": "#20242e", "radius": 14, "padding": 3}
BUTTON = {"backgroundColor": "#f0d08a", "foregroundColor": "#15171f", "fontVariant": "bold", "radius": 40}
TOP = 0.72
"""The height of a plinth."""


def write(folder: Path) -> None:
    folder.mkdir(exist_ok=True)
    write_assets(folder)
    scene = Scene("Small Worlds")
    elements = [scene.element("Model", "Hall", file="hall.glb"), wall(scene), lights(scene), buttons(scene)]
    elements += [geode(scene), orrery(scene), rocket(scene), gramophone(scene)]
    environment = {"map": scene.asset("hall.hdr"), "ambientLight": {"color": "#b8c4ff", "intensity": 0.04}}
    scene.save(folder / "demo.oxf", elements, environment=environment, shadows={"enabled": True, "shadowPlane": False})


def write_assets(folder: Path) -> None:
    for make in (
        exhibits.hall,
        exhibits.plinth,
        exhibits.orrery,
        exhibits.crystals,
        exhibits.rocket,
        exhibits.music_box,
    ):
        make().save(folder / f"{make.__name__}.glb")
    (folder / "painting.jpg").write_bytes(pictures.encode(pictures.painting()))
    (folder / "glow.png").write_bytes(pictures.encode(pictures.glow("#ffb347"), "PNG"))
    (folder / "chart.svg").write_text(pictures.chart())
    (folder / "hall.hdr").write_bytes(pictures.gallery_light())
    melody = [76, 79, 84, 83, 79, 76, 77, 81, 86, 84, 81, 77, 74, 79, 83, 86, 83, 79, 84, 79, 76, 72, 76, 79]
    tune = [(index * 0.35, pitch) for index, pitch in enumerate(melody)]
    tune += [(bar * 1.05, pitch) for bar, pitch in enumerate([60, 64, 62, 65, 55, 59, 60, 55])]
    media.save_mp3(media.chimes(tune, 8.4, 3), folder / "tune.mp3")
    media.save_mp3(media.roar(4), folder / "launch.mp3")
    score = media.chimes([(index * 0.8, pitch) for index, pitch in enumerate([57, 64, 69, 72, 71, 64, 69])], 8, 1.6)
    media.save_film([pictures.moon(frame / 192) for frame in range(192)], 24, score, folder / "moon.mp4")


def wall(scene: Scene) -> Json:
    film = {"volume": 0.7}
    children = [
        scene.label("Title", "S M A L L   W O R L D S", 0.27, (0, 3.08, 0), TITLE),
        scene.element("Image", "Painting", (-2.7, 2.15, 0), size=1.6, file="painting.jpg"),
        scene.label("Painting caption", "Ringrise", 0.1, (-2.7, 1.37, 0), CAPTION),
        scene.element("Video", "Film", (0, 2.15, 0), size=2, file="moon.mp4", params=film),
        scene.label("Film hint", "►  Play", 0.09, (0.7, 1.75, 0.02), BUTTON),
        scene.element("Image", "Star chart", (2.7, 2.15, 0), size=1.35, file="chart.svg"),
        scene.label("Chart caption", "Stars · Étoiles · Αστέρια · Звёзды · כוכבים", 0.1, (2.7, 1.37, 0), CAPTION),
    ]
    for element in ("Film", "Film hint"):
        scene.on("click", element, action("playOrPause", "Film"), action("toggleVisibility", "Film hint", time=0.2))
    scene.on("finish", "Film", action("enableVisibility", "Film hint", time=0.4))
    whirl = action("setRotation", rotation=radians((0, 0, 360)), time=3)
    scene.on("click", "Star chart", action("setRotation", rotation=radians((0, 0, 0))), whirl)
    return scene.element("Group", "Wall", (0, 0, WALL + 0.015), children=children)


def lights(scene: Scene) -> Json:
    warm, down = "#ffe2b8", radians((-68, 0, 0))
    spot = {"color": warm, "intensity": 9, "angle": 0.36, "penumbra": 0.7, "rotation": down}
    lamps = [
        scene.light("DirectionalLight", "Skylight", color="#ffeeda", intensity=0.45, direction=xyz((-0.45, 1, 0.75))),
        scene.light(
            "RectAreaLight",
            "Wall wash",
            color=warm,
            intensity=9,
            width=7.4,
            height=0.2,
            position=xyz((0, 3.6, WALL + 0.7)),
            rotation=radians((-55, 0, 0)),
        ),
        scene.light("SpotLight", "Orrery spot", position=xyz((-0.9, 4.0, 1.1)), **spot),
    ]
    glow = scene.light(
        "PointLight", "Geode glow", color="#b488ff", intensity=0.5, decay=1.6, position=xyz((-2.9, 1.55, 0))
    )
    return scene.element("Group", "Lighting", children=[scene.element("Group", "House lights", children=lamps), glow])


def stand(scene: Scene, name: str, x: float, hint: str, note: str, children: list[Json]) -> Json:
    """An exhibit on its plinth, with a note that appears to whoever comes near."""
    card = scene.label(f"{name} note", note, 0.06, (0, 1.8, 0.1), NOTE, visible=False, opacity=0.94)
    plaque = scene.label(f"{name} plaque", hint, 0.085, (0, 0.4, 0.34), PLAQUE)
    scene.on("proximityEnter", name, action("enableVisibility", f"{name} note", time=0.5), distance=3.2)
    scene.on("proximityExit", name, action("disableVisibility", f"{name} note", time=0.5), distance=3.5)
    plinth = scene.element("Model", f"{name} plinth", file="plinth.glb")
    return scene.element("Group", name, (x, 0, -0.25), children=[plinth, plaque, card, *children])


def geode(scene: Scene) -> Json:
    grow = [
        action("setScale", "Crystals", scale=xyz((size,) * 3), time=0.9, delay=wait)
        for size, wait in ((1.6, 0), (1.1, 1.6))
    ]
    scene.on("click", "Geode", *grow)
    crystals = scene.element("Model", "Crystals", (0, TOP, 0), size=1.1, file="crystals.glb")
    note = "Amethyst is quartz with a trace of iron.\nIt grows in bubbles left in cooled lava."
    return stand(scene, "Geode", -2.9, "Grow me", note, [crystals])


def orrery(scene: Scene) -> Json:
    turning = action("playAnimation", "Planets", loop=True)
    scene.on("load", None, turning)
    scene.on("click", "Orrery", turning)
    planets = scene.element("Model", "Planets", (0, TOP, 0), file="orrery.glb")
    halo = scene.element("Image", "Sunshine", (0, TOP + 0.6, 0), size=0.9, file="glow.png")
    note = "An orrery is a clockwork solar system.\nThe nearer the Sun, the shorter the year."
    return stand(scene, "Orrery", -0.9, "Wind me", note, [planets, halo])


def rocket(scene: Scene) -> Json:
    def fly(height: float, delay: float, time: float) -> Json:
        return action("setPosition", "Ship", position=xyz((0, TOP + height, 0)), delay=delay, time=time)

    flight = [fly(0.12, 0.2, 0.6), fly(0.6, 0.8, 0.5), fly(1.7, 1.3, 0.7), fly(0.3, 2.3, 1.0), fly(0, 3.3, 0.7)]
    burn = [action("enableVisibility", "Flame", time=0.3), action("disableVisibility", "Flame", delay=3.7, time=0.4)]
    scene.on("click", "Rocket", action("play", "Roar"), *burn, *flight)
    flame = scene.element("Image", "Flame", (0, 0.0, 0), size=0.7, file="glow.png", visible=False)
    roar = scene.element("Audio", "Roar", file="launch.mp3", params={"positional": True})
    ship = scene.element("Model", "Ship", (0, TOP, 0), file="rocket.glb", children=[flame, roar])
    note = "To leave the Earth for good takes 11.2 km/s.\nThis one comes back."
    return stand(scene, "Rocket", 1.25, "Launch me", note, [ship])


def gramophone(scene: Scene) -> Json:
    scene.on("click", "Gramophone", action("play", "Tune"), action("playAnimation", "Player", loop=True))
    tune = scene.element("Audio", "Tune", (0, 0.5, 0), file="tune.mp3", params={"positional": True, "loop": True})
    player = scene.element("Model", "Player", (0, TOP, 0), size=1.15, file="music_box.glb", children=[tune])
    note = "Both Voyagers carry a golden record.\nWalk about, and hear this one move."
    return stand(scene, "Gramophone", 2.9, "Play me", note, [player])


def buttons(scene: Scene) -> Json:
    stills = [action("pause", "Tune"), action("pause", "Film"), action("enableVisibility", "Film hint")]
    row: dict[str, list[Json]] = {
        "Lights": [action("toggleVisibility", "House lights")],
        "Notes": [action("enableAll", time=0.5), action("disableVisibility", "Flame")],
        "Hush": [*stills, action("stopAnimation", "Player"), action("stopAnimation", "Planets")],
        "Start over": [action("disableAll", time=0.8), action("resetScene", delay=1.1)],
        "Read more": [action("launchURL", url="https://en.wikipedia.org/wiki/Orrery")],
    }
    labels = []
    for index, (name, actions) in enumerate(row.items()):
        labels.append(scene.label(name, f"\u00a0{name}\u00a0", 0.085, ((index - 2) * 0.8, 0, 0), BUTTON))
        scene.on("click", name, *actions)
    return scene.element("Group", "Buttons", (0, -0.11, 0.81), children=labels)
