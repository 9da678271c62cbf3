"""Poses in; an animation out. It is drawn afterwards, as drawing would stall the controller."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import mujoco
import numpy as np
from PIL import Image, ImageDraw, ImageFont
from tqdm import tqdm

from mim_ros.core.errors import InvalidInputError
from mim_ros.core.inputs import Array
from mim_ros.sim.physics.arm import PhysicsArm
from mim_ros.sim.physics.graphics import NO_RENDERER

FRAME_RATE = 50 / 3  # a GIF counts in hundredths of a second
MOST_FRAMES = 10_000  # ten minutes
_WIDTH, _HEIGHT = 480, 352
_TRAIL = 25  # frames
_COLOURS = 32  # of a GIF, which keeps the README's under 2 MB
_BACKGROUND = 32, 36, 44
_TRAIL_COLOUR, _TARGET_COLOUR = (0.3, 0.75, 1.0, 1.0), (1.0, 0.2, 0.25, 1.0)


class Frame(NamedTuple):
    position: Array
    caption: str
    target: Array | None  # a stream's newest sample


def _camera(arm: PhysicsArm, frames: Sequence[Frame]) -> Any:
    places = []
    for frame in frames[:: len(frames) // 50 + 1]:
        arm.place(frame.position)
        places.append(arm.data.xipos.copy())
    low, high = np.min(places, axis=(0, 1)), np.max(places, axis=(0, 1))
    camera = mujoco.MjvCamera()
    camera.lookat, camera.distance = (low + high) / 2, 1.25 * np.linalg.norm(high - low) + 0.1
    camera.azimuth, camera.elevation = 112, -14
    return camera


def _mark(scene: Any, start: Array, end: Array, radius: float, colour: Sequence[float]) -> None:
    geom, kind = scene.geoms[scene.ngeom], mujoco.mjtGeom.mjGEOM_CAPSULE
    mujoco.mjv_initGeom(geom, kind, np.zeros(3), np.zeros(3), np.zeros(9), np.array(colour, "f4"))
    mujoco.mjv_connector(geom, kind, radius, start, end + 1e-6)
    scene.ngeom += 1


def _pictures(arm: PhysicsArm, frames: Sequence[Frame]) -> Iterator[Image.Image]:
    camera, trail, font = _camera(arm, frames), list[Array](), ImageFont.load_default(18)
    arm.model.vis.quality.numslices, arm.model.vis.quality.numstacks = 20, 10
    arm.model.vis.headlight.ambient = 0.25
    try:
        renderer = mujoco.Renderer(arm.model, _HEIGHT, _WIDTH)
    except Exception as error:  # each OpenGL backend has errors of its own
        raise InvalidInputError(f"{NO_RENDERER} ({error})") from None
    with renderer:
        for frame in tqdm(frames, unit=" frames", disable=None):
            arm.place(frame.position)
            trail = [*trail[-_TRAIL:], arm.tool]
            renderer.update_scene(arm.data, camera)
            for start, end in zip(trail, trail[1:], strict=False):
                _mark(renderer.scene, start, end, 0.003 * camera.distance, _TRAIL_COLOUR)
            if frame.target is not None:
                arm.place(frame.target)
                _mark(renderer.scene, arm.tool, arm.tool, 0.014 * camera.distance, _TARGET_COLOUR)
            picture = Image.fromarray(np.maximum(renderer.render(), np.array(_BACKGROUND, "u1")))
            ImageDraw.Draw(picture).text((12, 10), frame.caption[:50], "white", font)
            yield picture


def write_film(path: Path, arm: PhysicsArm, frames: Sequence[Frame]) -> None:
    pictures = _pictures(arm, frames)
    if path.suffix == ".gif":
        octree, none = Image.Quantize.FASTOCTREE, Image.Dither.NONE
        first, *others = (p.quantize(_COLOURS, octree, dither=none) for p in pictures)
        first.save(path, save_all=True, append_images=others, duration=1000 / FRAME_RATE, loop=0)
        return
    import imageio_ffmpeg

    writer = imageio_ffmpeg.write_frames(str(path.resolve()), (_WIDTH, _HEIGHT), fps=FRAME_RATE)
    writer.send(None)
    for picture in pictures:
        writer.send(picture.tobytes())
    writer.close()
