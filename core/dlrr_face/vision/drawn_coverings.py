"""Draw masks, scarves and sunglasses of random cut, colour and pattern, for fitting, demos and tests."""

import numpy as np
from PIL import Image, ImageDraw

from dlrr_face.arrays import Floats
from dlrr_face.vision.covering import Covering
from dlrr_face.vision.geometry import LANDMARKS, Similarity

_COMMON_CLOTH = np.array([(235, 235, 238), (22, 22, 26), (150, 195, 225), (35, 45, 80), (215, 190, 175)], float)


def draw_covering(image: Image.Image, landmarks: Floats, covering: Covering, rng: np.random.Generator) -> Image.Image:
    """An RGB copy of `image` with the covering drawn on the face at `landmarks`, (5, 2) in its pixels."""
    covered = image.convert("RGB")
    to_image = Similarity.between(LANDMARKS, landmarks)
    points = to_image.inverse()(landmarks)
    if covering in ("lower", "both"):
        outline = _scarf(rng) if rng.random() < 0.25 else _mask(points, rng)
        paste_shapes(covered, cloth(image.size, to_image, rng), [to_image(outline)])
    if covering in ("eyes", "both"):
        _draw_sunglasses(covered, points, to_image, rng)
    return covered


def paste_shapes(image: Image.Image, fill: Image.Image, outlines: list[Floats], opacity: float = 1.0) -> None:
    """Show `fill` on `image` inside the polygons, with smooth edges."""
    stencil = Image.new("L", (2 * image.width, 2 * image.height))
    for outline in outlines:
        ImageDraw.Draw(stencil).polygon((2 * outline).ravel().tolist(), fill=round(255 * opacity))
    image.paste(fill, mask=stencil.reduce(2))


def lens_outlines(points: Floats, rng: np.random.Generator) -> list[Floats]:
    """Two lenses, from round to nearly square, over the eyes at `points` in the standard frame."""
    angles = np.linspace(0, 2 * np.pi, 28)
    circle = np.stack([np.cos(angles), np.sin(angles)], axis=1)
    lens = np.sign(circle) * np.abs(circle) ** rng.uniform(0.35, 1.0) * rng.uniform((20, 12), (28, 23))
    offset = np.array([(points[2, 0] - 75) * 0.25, rng.uniform(-2, 5)])
    spread = np.array([rng.uniform(0, 4), 0])
    return [points[0] + offset - spread + lens, points[1] + offset + spread + lens]


def draw_frame(
    image: Image.Image, lenses: list[Floats], to_image: Similarity, colour: Floats, thickness: float
) -> None:
    """The rims, bridge and arms of a pair of glasses."""
    left, right = (lens[np.argsort(lens[:, 0])[[0, -1]]] - (0, 4) for lens in lenses)
    arms = [np.array([left[0], left[0] - (14, 1)]), np.array([right[1], right[1] + (14, -1)])]
    ink, width = tuple(colour.astype(int).tolist()), max(1, round(thickness * to_image.scale))
    for line in [*lenses, np.array([left[1], right[0]]), *arms]:
        ImageDraw.Draw(image).line(to_image(line).ravel().tolist(), ink, width)


def _draw_sunglasses(image: Image.Image, points: Floats, to_image: Similarity, rng: np.random.Generator) -> None:
    dark = rng.uniform(0, 40) + rng.uniform(0, 18, 3)
    mirrored = rng.random() < 0.15
    glass = cloth(image.size, to_image, rng) if mirrored else _shaded(dark, image.size, rng.uniform(0, 0.5), rng)
    if rng.random() < 0.15:
        top, bottom = rng.uniform((20, 57), (34, 70))
        visor = np.array([(5, top), (145, top), (145, bottom), (5, bottom)])
        paste_shapes(image, glass, [to_image(visor)])
        return
    lenses = lens_outlines(points, rng)
    paste_shapes(image, glass, [to_image(lens) for lens in lenses], min(1.0, rng.uniform(0.85, 1.2)))
    draw_frame(image, lenses, to_image, dark if rng.random() < 0.7 else rng.uniform(0, 255, 3), rng.uniform(1, 4))


def _mask(points: Floats, rng: np.random.Generator) -> Floats:
    # On a turned head the nose moves one way and the cheeks the other.
    turn = points[2, 0] - 75
    top, chin = rng.uniform(53, 72), rng.uniform(135, 160)
    cheek, jaw, half = top + rng.uniform(2, 17), rng.uniform(105, 125), rng.uniform(48, 66)
    middle, sides = 75 + 0.7 * turn, 75 - 0.7 * turn
    outline = [(middle - 7, top), (middle + 7, top), ((middle + sides + half) / 2, (top + 2 * cheek) / 3)]
    outline += [(sides + half, cheek), (sides + half - rng.uniform(2, 12), jaw), (middle + 25, chin - 8)]
    outline += [(middle, chin), (middle - 25, chin - 8), (sides - half + rng.uniform(2, 12), jaw)]
    outline += [(sides - half, cheek), ((middle + sides - half) / 2, (top + 2 * cheek) / 3)]
    return np.asarray(outline + rng.normal(0, 1.5, (len(outline), 2)))


def _scarf(rng: np.random.Generator) -> Floats:
    across = np.linspace(-5, 155, 7)
    edge = rng.uniform(58, 90) + rng.normal(0, rng.uniform(0, 3), 7) + rng.uniform(0, 12) * ((across - 75) / 80) ** 2
    return np.vstack([np.stack([across, edge], axis=1), [(170, 210), (-20, 210)]])


def cloth(size: tuple[int, int], to_image: Similarity, rng: np.random.Generator) -> Image.Image:
    """Plain, pleated, checked, spotted or printed cloth, unevenly lit."""
    common = _COMMON_CLOTH[rng.integers(len(_COMMON_CLOTH))] + rng.normal(0, 10, 3)
    colour = common if rng.random() < 0.55 else rng.uniform(0, 255, 3)
    # One unit is a pixel of the standard frame, so that patterns keep their size on the face.
    side = round(max(size) / to_image.scale / 2)
    down, across = np.ogrid[: 2 * side : 2, : 2 * side : 2]
    period, slant, style = rng.uniform(1.2, 5), rng.normal(0, 0.3), rng.integers(8)
    blend: Floats = np.zeros((side, side))
    if style == 0:
        blend = blend + (np.sin((down + slant * across) / period) > rng.uniform(-0.5, 0.8))
    elif style == 1:
        blend = (np.sin(down / period) > 0) / 2 + (np.sin(across / period) > 0) / 2
    elif style == 2:
        blend = blend + (np.sin(down / period) * np.sin(across / period) > 0.6)
    elif style in (3, 4):
        blend = _blotches((side, side), int(side / rng.uniform(1.5, 9)), rng) + 0.5
        blend = (blend.clip(0, 1) if style == 3 else blend > rng.uniform(0.5, 1.5)).astype(float)
    pleats = 1 + rng.uniform(0, 0.12) * np.sin(down / rng.uniform(2, 5) + 2 * _blotches((side, side), 4, rng))
    pattern = (colour + blend[..., None] * (rng.uniform(0, 255, 3) - colour)) * pleats[..., None]
    return _shaded(pattern, size, rng.uniform(0, 0.22), rng)


def _shaded(colours: Floats, size: tuple[int, int], depth: float, rng: np.random.Generator) -> Image.Image:
    shape = (colours.shape[1], colours.shape[0]) if colours.ndim == 3 else (32, 32)
    lit = colours * (1 + depth * _blotches(shape, int(rng.integers(4, 12)), rng))[..., None]
    picture = Image.fromarray(lit.clip(0, 255).astype(np.uint8))
    return picture.resize((max(size), max(size)), Image.Resampling.BILINEAR).crop((0, 0, *size))


def _blotches(size: tuple[int, int], cells: int, rng: np.random.Generator) -> Floats:
    noise = Image.fromarray(rng.standard_normal((max(cells, 2), max(cells, 2)), np.float32))
    return np.asarray(noise.resize(size, Image.Resampling.BICUBIC))
