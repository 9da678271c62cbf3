"""Draw an animation from recorded poses. Drawing during the run would stall the controller."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import mujoco
import numpy as np
from PIL import Image, ImageDraw, ImageFont
from tqdm import tqdm

from mim_ros.core.errors import InvalidInputError
from mim_ros.core.inputs import Array
from mim_ros.robot.robot import Robot
from mim_ros.sim.physics.arm import PhysicsArm
from mim_ros.sim.physics.graphics import NO_RENDERER

FRAME_RATE = 50 / 3  # a GIF counts in hundredths of a second
MOST_FRAMES = 10_000  # ten minutes
_WIDTH, _HEIGHT = 480, 352
_TRAIL = 40  # frames
_COLOURS = 32  # of a GIF, which keeps the README's under 2 MB
_BACKGROUND = 32, 36, 44
_TRAIL_COLOUR, _TARGET_COLOUR = (0.3, 0.75, 1.0, 1.0), (1.0, 0.2, 0.25, 1.0)
_PART_COLOUR, _STAND_COLOUR = (0.3, 0.9, 0.35, 1.0), (0.45, 0.48, 0.55, 1.0)
_PART_SIZE = 0.016  # half its side, as a share of the camera's distance


class FilmFrame(NamedTuple):
    position: Array
    caption: str
    target: Array | None  # a stream's newest sample
    is_holding: bool = False  # a part, which is only drawn


def _camera(arm: PhysicsArm, frames: Sequence[FilmFrame]) -> Any:
    places = []
    for frame in frames[:: len(frames) // 50 + 1]:
        arm.place(frame.position)
        places.append(arm.data.xipos.copy())
    low, high = np.min(places, axis=(0, 1)), np.max(places, axis=(0, 1))
    camera = mujoco.MjvCamera()
    camera.lookat, camera.distance = (low + high) / 2, 1.25 * np.linalg.norm(high - low) + 0.1
    camera.azimuth, camera.elevation = 140, -16
    return camera


def _mark(scene: Any, start: Array, end: Array, radius: float, colour: Sequence[float]) -> None:
    geom, kind = scene.geoms[scene.ngeom], mujoco.mjtGeom.mjGEOM_CAPSULE
    mujoco.mjv_initGeom(geom, kind, np.zeros(3), np.zeros(3), np.zeros(9), np.array(colour, "f4"))
    mujoco.mjv_connector(geom, kind, radius, start, end + 1e-6)
    scene.ngeom += 1


def _box(scene: Any, center: Array, halves: Array, colour: Sequence[float]) -> None:
    geom, kind = scene.geoms[scene.ngeom], mujoco.mjtGeom.mjGEOM_BOX
    mujoco.mjv_initGeom(geom, kind, halves, center, np.eye(3).ravel(), np.array(colour, "f4"))
    scene.ngeom += 1


def _draw_part(scene: Any, places: Sequence[Array], half: float) -> None:
    """Draw a cube under the second of three places of the tool, and a stand under the others."""
    first, current, last = places
    up = np.array([0.0, 0.0, half])
    _box(scene, current - 1.3 * up, np.full(3, half), _PART_COLOUR)
    for place in first, last:
        _box(scene, place - 2.6 * up, half * np.array([2.5, 2.5, 0.3]), _STAND_COLOUR)


def _pictures(
    arm: PhysicsArm, frames: Sequence[FilmFrame], robot: Robot | None
) -> Iterator[Image.Image]:
    def tool_at(position: Array) -> Array:
        arm.place(position)
        return robot.pose(position)[:3, 3] if robot else arm.tool

    camera, trail, font = _camera(arm, frames), list[Array](), ImageFont.load_default(18)
    arm.model.vis.quality.numslices, arm.model.vis.quality.numstacks = 20, 10
    arm.model.vis.headlight.ambient = 0.25
    try:
        renderer = mujoco.Renderer(arm.model, _HEIGHT, _WIDTH)
    except Exception as error:  # each OpenGL backend has errors of its own
        raise InvalidInputError(f"{NO_RENDERER} ({error})") from None
    held = [index for index, frame in enumerate(frames) if frame.is_holding]
    with renderer:
        for index, frame in enumerate(tqdm(frames, unit=" frames", disable=None)):
            trail = [*trail[-_TRAIL:], tool_at(frame.position)]
            renderer.update_scene(arm.data, camera)
            if held and frame.caption == frames[held[0]].caption:
                moments = held[0], min(max(index, held[0]), held[-1]), held[-1]
                places = [tool_at(frames[moment].position) for moment in moments]
                _draw_part(renderer.scene, places, _PART_SIZE * camera.distance)
            for start, end in zip(trail, trail[1:], strict=False):
                _mark(renderer.scene, start, end, 0.003 * camera.distance, _TRAIL_COLOUR)
            if frame.target is not None:
                target = tool_at(frame.target)
                _mark(renderer.scene, target, target, 0.014 * camera.distance, _TARGET_COLOUR)
            picture = Image.fromarray(np.maximum(renderer.render(), np.array(_BACKGROUND, "u1")))
            ImageDraw.Draw(picture).text((12, 10), frame.caption[:50], "white", font)
            yield picture


def write_film(
    path: Path, arm: PhysicsArm, frames: Sequence[FilmFrame], robot: Robot | None = None
) -> None:
    """With a `robot`, the trail is that of its tool, and else that of the last link."""
    pictures = _pictures(arm, frames, robot)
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
