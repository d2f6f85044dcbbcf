"""Teach the face network to give a face's usual embedding when its eyes, its lower half or both are blanked."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import torch
from PIL import Image
from torch.nn import functional

from dlrr_face.arrays import Floats
from dlrr_face.vision.covering import Covering
from dlrr_face.vision.drawn_coverings import draw_covering
from dlrr_face.vision.features.chips import resnet_input
from dlrr_face.vision.geometry import Similarity, warp
from dlrr_face.vision.networks import adapters, weights
from dlrr_face.vision.pixels.exposure import brightened
from fitting import augment
from fitting.low_rank import Adapter, optimise, whitening_of
from fitting.people import Portrait

SIZE = (150, 150)
BATCH = 32
TEMPERATURE = 0.07
# The first convolution and three blocks see only edges and spots. Leaving them alone halves the time of a step.
FROZEN = 14


def forward(arrays: Sequence[torch.Tensor], pixels: torch.Tensor) -> torch.Tensor:
    """The twin of graphs.resnet_graph."""
    rest = iter(arrays)

    def convolve(value: torch.Tensor, halve: bool = False) -> torch.Tensor:
        return functional.conv2d(value, next(rest), next(rest), 1 + halve, int(not halve))

    value = convolve(pixels.contiguous(memory_format=torch.channels_last), halve=True)
    value = functional.max_pool2d(value, 3, 2).relu()
    for width, halve in weights.RESNET_BLOCKS:
        branch = convolve(convolve(value, halve).relu_())
        if halve:
            value = functional.pad(functional.avg_pool2d(value, 2), (0, 0, 0, 0, 0, width - value.shape[1]))
            short = value.shape[2] - branch.shape[2]
            branch = functional.pad(branch, (0, short, 0, short))
        value = (branch + value).relu_()
    return functional.linear(value.mean(dim=(2, 3)), next(rest))


def lesson(pool: Sequence[Portrait], rng: augment.Random) -> tuple[Floats, Floats]:
    """A whole face for the teacher, and the same face covered in two ways for the pupil.

    A thousand people are soon learned by heart, so half the lessons blend two of them into someone new.
    """
    portrait, *others = (pool[index] for index in rng.integers(len(pool), size=9))
    to_image = portrait.to_image @ augment.jitter(rng, 2, 0.025, 1.3)
    whole, landmarks = warp(portrait.image, to_image, SIZE), to_image.inverse()(portrait.landmarks)
    blended = rng.random() < 0.5
    if blended:
        alike = min(others, key=lambda other: np.abs(other.to_image.inverse()(other.landmarks) - landmarks).sum())
        onto = Similarity.between(landmarks, alike.landmarks)
        whole = Image.blend(whole, warp(alike.image, onto, SIZE), rng.uniform(0.25, 0.5))
    whole = augment.sharpened(whole, rng) if rng.random() < (0.6 if blended else 0.2) else whole

    if rng.random() < 0.5:
        whole, landmarks = (
            whole.transpose(Image.Transpose.FLIP_LEFT_RIGHT),
            landmarks[[1, 0, 2, 4, 3]] * (-1, 1) + (150, 0),
        )
    coverings: list[Covering] = ["both" if rng.random() < 0.05 else covering for covering in ("lower", "eyes")]
    return resnet_input(whole, "none"), np.stack([_covered(whole, landmarks, covering, rng) for covering in coverings])


def _covered(whole: Image.Image, landmarks: Floats, covering: Covering, rng: augment.Random) -> Floats:
    # What sticks out of the blanked region must not count, and enrolled photos have nothing there.
    seen = draw_covering(whole, landmarks, covering, rng) if rng.random() < 0.45 else whole
    seen = augment.recoloured(seen, rng, 0.6)
    seen = augment.grey(seen) if rng.random() < 0.05 else seen
    seen = augment.degraded(seen, rng) if rng.random() < 0.1 else seen
    return resnet_input(brightened(seen), covering)


def fit(portraits: Sequence[Portrait], seed: int, steps: int = 3_000, rank: int = 16, rate: float = 4e-3) -> Path:
    rng = np.random.default_rng(seed)
    torch.manual_seed(seed)
    pool = [portrait for portrait in portraits if not portrait.held_out]
    unseen = [portrait for portrait in portraits if portrait.held_out]
    adapter = Adapter(weights.resnet_arrays(), rank, frozen=FROZEN)

    # Whitened, so that the fine differences between look-alikes count as much as age or sex.
    taught = _embed(adapter.base, pool, "none")
    mean, whitening = taught.mean(dim=0), whitening_of(taught)
    bystanders = functional.normalize((taught - mean) @ whitening)

    def loss() -> torch.Tensor:
        """Point the way the teacher does, and rank everyone's similarity to this face as the teacher does."""
        wholes, covered = zip(*(lesson(pool, rng) for _ in range(BATCH // 2)), strict=True)
        with torch.no_grad():
            target = functional.normalize(
                (forward(adapter.base, torch.from_numpy(np.stack(wholes))) - mean) @ whitening
            )
        answer = functional.normalize(
            (forward(adapter(), torch.from_numpy(np.concatenate(covered))) - mean) @ whitening
        )
        everyone, target = torch.cat([target, bystanders]).T / TEMPERATURE, target.repeat_interleave(2, dim=0)
        ranking = functional.cross_entropy(answer @ everyone, (target @ everyone).softmax(dim=1))
        return (answer - target).square().sum(dim=1).mean() + 0.1 * ranking

    def found(covering: Covering) -> float:
        """The share of held-out pairs of one person that beat all but one in a thousand pairs of two people."""
        vectors = _embed(adapter(), unseen, covering)
        vectors = functional.normalize((vectors - vectors.mean(dim=0)) @ whitening_of(vectors))
        similarity, pairs = vectors @ vectors.T, _same_person(unseen)
        return (similarity[pairs.triu(1)] > similarity[~pairs].quantile(0.999)).float().mean().item()

    def check() -> str:
        return f"lower {found('lower'):.3f}  eyes {found('eyes'):.3f}"

    with torch.no_grad():
        print(f"before: uncovered {found('none'):.3f}  {check()}", flush=True)
    optimise(adapter, loss, steps, rate, check, adapters.path("covered"))
    return adapters.path("covered")


def _embed(arrays: Sequence[torch.Tensor], portraits: Sequence[Portrait], covering: Covering) -> torch.Tensor:
    chips = [resnet_input(warp(portrait.image, portrait.to_image, SIZE), covering) for portrait in portraits]
    return torch.cat([forward(arrays, batch) for batch in torch.from_numpy(np.stack(chips)).split(BATCH)])


def _same_person(portraits: Sequence[Portrait]) -> torch.Tensor:
    subjects = np.array([portrait.subject for portrait in portraits])
    return torch.from_numpy(subjects[:, None] == subjects)
