"""Teach MTCNN's last stage to confirm a face, align it and name its covering."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import torch
from PIL import Image
from torch.nn import functional

from dlrr_face.arrays import Floats
from dlrr_face.vision.covering import COVERINGS
from dlrr_face.vision.detection.inspector import ANCHORS, POINT_SCALE, POINTS, WINDOW, inspector_input
from dlrr_face.vision.drawn_coverings import draw_covering
from dlrr_face.vision.geometry import Similarity, warp
from dlrr_face.vision.networks import adapters, weights
from fitting import augment
from fitting.low_rank import Adapter, optimise
from fitting.people import Portrait

SIZE = (96, 96)
TO_FRAME = WINDOW @ Similarity(0.5)
MIRRORED_POINTS = [1, 0, 2, 4, 3, 6, 5]


def example(portrait: Portrait, rng: augment.Random) -> tuple[Floats, Floats]:
    """The network's input, and its target: 14 offsets, then whether it is a face, covered below, covered above."""
    is_face, declared = rng.random() < 0.8, rng.random() < 0.3
    spread = rng.choice([0.3, 1.0, 1.6])
    misplacement = augment.jitter(rng, 9 * spread, 0.11 * spread, 7 * spread) if is_face else _off_the_face(rng)
    to_photo = portrait.to_image @ misplacement @ TO_FRAME
    to_window = to_photo.inverse() @ portrait.to_image
    window, landmarks = warp(portrait.image, to_photo, SIZE), to_photo.inverse()(portrait.landmarks)
    covering = rng.choice(4, p=[0.43, 0.27, 0.21, 0.09])
    if not is_face and rng.random() < 0.3:
        window = augment.noise(SIZE, rng) if rng.random() < 0.6 else augment.hand(window, rng)
        covering = 0
    elif rng.random() < 0.12:
        window = augment.with_beard(window, to_window.inverse()(landmarks), to_window, rng)
    if rng.random() < 0.12 and is_face:
        augment.with_clear_glasses(window, to_window.inverse()(landmarks), to_window, rng)

    # A real covering shares the face's light. One added by an editor does not.
    hard_light, lit_first = rng.random() < (0.6 if declared else 0.12) and is_face, rng.random() < 0.5
    if hard_light and lit_first:
        window = augment.hard_lit(window, to_window, rng)
    if covering:
        window = draw_covering(window, landmarks, COVERINGS[covering], rng)
    if hard_light and not lit_first:
        window = augment.hard_lit(window, to_window, rng)
    if declared:
        window = _cropped(window, to_window if is_face else TO_FRAME.inverse(), rng)
    window = augment.recoloured(window, rng, 1.2).reduce(2)
    if rng.random() < (0.6 if declared else 0.15):
        window = augment.grey(window)
    if rng.random() < 0.1:
        window = augment.degraded(window, rng)

    pixels = inspector_input(window)
    offsets = (TO_FRAME(np.vstack([landmarks, to_window(ANCHORS)])) - POINTS) / POINT_SCALE
    if rng.random() < 0.5:
        pixels, offsets = pixels[:, :, ::-1], offsets[MIRRORED_POINTS] * (-1, 1)
    return pixels, np.r_[offsets.ravel(), is_face, covering & 1, covering >> 1]


def _off_the_face(rng: augment.Random) -> Similarity:
    """The face sideways or upside down, a small part of it, or something beside it."""
    kind = rng.random()
    zoom = rng.uniform(0.8, 1.2) if kind < 0.35 else rng.uniform(0.15, 0.4) if kind < 0.6 else rng.uniform(0.25, 0.8)
    turn = rng.uniform(70, 290) if kind < 0.35 else rng.uniform(0, 360) * (rng.random() < 0.4)
    distance = rng.uniform(0, 15) if kind < 0.35 else rng.uniform(0, 90) if kind < 0.6 else rng.uniform(85, 135)
    factor = zoom * np.exp(1j * np.radians(turn))
    return Similarity(factor, complex(75, 66) * (1 - factor) + distance * np.exp(2j * np.pi * rng.random()))


def _cropped(window: Image.Image, to_window: Similarity, rng: augment.Random) -> Image.Image:
    """Black outside a box around the face, as when a caller sends a crop."""
    tight = to_window(np.array([(27.0, 17.0), (123.0, 125.0)])).ravel()
    slack = rng.uniform(-2, 3, 4) + rng.choice([0, 0, 8, 18]) * rng.uniform(0.4, 1.3, 4)
    box = np.sort((tight + slack * (-1, -1, 1, 1)).reshape(2, 2), axis=0).ravel().astype(int).tolist()
    cropped = Image.new("RGB", SIZE)
    cropped.paste(window.crop(box), box[:2])
    return cropped


def forward(arrays: list[torch.Tensor], pixels: torch.Tensor) -> torch.Tensor:
    """The twin of graphs.patch_graph at side 48, with both heads side by side."""
    value, rest = pixels.contiguous(memory_format=torch.channels_last), iter(arrays)
    for pool in (3, 3, 2, 0):
        value = functional.conv2d(value, next(rest), next(rest))
        # PReLU with fixed slopes, in a form that trains a third faster.
        value = torch.lerp(value.relu(), value, next(rest).detach()[:, None, None])
        value = functional.max_pool2d(value, pool, 2, ceil_mode=True) if pool else value
    value = functional.linear(value.permute(0, 3, 2, 1).flatten(1), next(rest), next(rest))
    value = functional.prelu(value, next(rest))
    return torch.cat([functional.linear(value, matrix, next(rest)) for matrix in rest], dim=1)


def fit(portraits: Sequence[Portrait], seed: int, examples: int = 110_000, steps: int = 8_000) -> Path:
    rng = np.random.default_rng(seed)
    torch.manual_seed(seed)

    def draw(pool: Sequence[Portrait], count: int) -> tuple[torch.Tensor, torch.Tensor]:
        pixels, targets = np.empty((count, 3, 48, 48), np.float16), np.empty((count, 17), np.float32)
        for index in range(count):
            pixels[index], targets[index] = example(pool[index % len(pool)], rng)
        return torch.from_numpy(pixels), torch.from_numpy(targets)

    pixels, targets = draw([portrait for portrait in portraits if not portrait.held_out], examples)
    unseen, truth = draw([portrait for portrait in portraits if portrait.held_out], 2000)
    adapter = Adapter(weights.onet_trunk(), 40, [(14, 256), (14,), (3, 256), (3,)])

    def loss() -> torch.Tensor:
        chosen = torch.randint(examples, (64,))
        output, target = forward(adapter(), pixels[chosen].float()), targets[chosen]
        is_face = target[:, 14:15]
        placing = functional.smooth_l1_loss(output[:, :14], target[:, :14], beta=0.05, reduction="none") * is_face
        naming = functional.binary_cross_entropy_with_logits(output[:, 14:], target[:, 14:], reduction="none")
        return (
            2 * placing[:, :10].mean()
            + 4 * placing[:, 10:].mean()
            + naming[:, 0].mean()
            + (naming[:, 1:] * is_face).mean()
        )

    def check() -> str:
        output, faces = forward(adapter(), unseen.float()), truth[:, 14] > 0
        pixels_off = POINT_SCALE * (output - truth)[faces, 10:14].abs().mean()
        wrong = ((output > 0) != (truth > 0)).float()
        face, covering = wrong[:, 14].mean(), wrong[faces, 15:].mean()
        return f"anchors off by {pixels_off:.2f}  wrong: face {face:.3f} covering {covering:.3f}"

    optimise(adapter, loss, steps, 3e-3, check, adapters.path("inspector"))
    return adapters.path("inspector")
