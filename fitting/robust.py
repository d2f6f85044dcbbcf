"""Teach 0095 to give a face's usual embedding through any covering and any camera, and a shorter one when in doubt."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import torch
from PIL import Image
from torch.nn import functional

from dlrr_face.arrays import Floats
from dlrr_face.vision.networks import adapters
from dlrr_face.vision.networks.reidentification import BLOCK_STRIDES, published_arrays
from fitting import lessons
from fitting.low_rank import Adapter, optimise, whitening_of
from fitting.people import Portrait

# A batch has this many real faces, each spoiled once, and this many blends of two people, each spoiled in several ways.
REAL, BLENDS, WAYS = 12, 4, 3
TEMPERATURE = 0.07
RANKING_WEIGHT = 0.12
# The first two convolutions and the first block. Leaving them alone saves a third of a step's time.
FROZEN = 21


def forward(arrays: Sequence[torch.Tensor], pixels: torch.Tensor) -> torch.Tensor:
    """The twin of reidentification_graph."""
    rest = iter(arrays)

    def convolve(value: torch.Tensor, stride: int = 1, *, bend: bool = True) -> torch.Tensor:
        kernel, bias = next(rest), next(rest)
        groups, padding = len(kernel) if kernel.shape[1] == 1 else 1, int(kernel.shape[2] == 3)
        if stride > 1 and kernel.requires_grad:  # PyTorch's gradient of a strided filter is five times slower
            value = functional.conv2d(value, kernel, bias, 1, padding, groups=groups)
            value = functional.avg_pool2d(value, 1, stride)
        else:
            value = functional.conv2d(value, kernel, bias, stride, padding, groups=groups)
        return functional.leaky_relu(value, next(rest).item()) if bend else value

    value = (pixels * next(rest)[:, None, None] + next(rest)[:, None, None]).contiguous(
        memory_format=torch.channels_last
    )
    value = convolve(convolve(value, 2))
    for stride in BLOCK_STRIDES:
        branch = convolve(convolve(convolve(value), stride), bend=False)
        branch = branch * convolve(convolve(functional.adaptive_avg_pool2d(branch, 1)), bend=False).sigmoid()
        value = branch + value if stride == 1 else branch
    value = convolve(value)
    pooled = (value * next(rest)[:, 0]).sum(dim=(2, 3)) + next(rest)
    return pooled @ next(rest).flatten(1).T


def fit(
    portraits: Sequence[Portrait], networks: Path, seed: int, steps: int = 3_000, rank: int = 16, rate: float = 1.2e-3
) -> Path:
    rng = np.random.default_rng(seed)
    torch.manual_seed(seed)
    pool = [portrait for portrait in portraits if not portrait.held_out]
    unseen = [portrait for portrait in portraits if portrait.held_out]
    adapter = Adapter(published_arrays(networks), rank, frozen=FROZEN)

    def embed(arrays: Sequence[torch.Tensor], inputs: Sequence[Floats]) -> torch.Tensor:
        return torch.cat([forward(arrays, batch) for batch in torch.from_numpy(np.stack(inputs)).split(24)])

    def teach(faces: Sequence[Image.Image]) -> torch.Tensor:
        """The published network's view of clean faces and their mirror images, which the pupil learns in one pass."""
        inputs = [lessons.clean(face) for face in faces]
        return (embed(adapter.base, inputs) + embed(adapter.base, [each[:, :, ::-1] for each in inputs])) / 2

    taught = teach([lessons.framed(portrait) for portrait in pool])
    mean, whitening = taught.mean(dim=0), whitening_of(taught)
    whitening /= ((taught - mean) @ whitening).norm(dim=1).mean()
    bystanders = functional.normalize((taught - mean) @ whitening)

    def loss() -> torch.Tensor:
        """The squared error makes the answer a conditional mean, whose length says how much of the face was seen.

        The ranking term keeps it pointing at this face, rather than at the middle of everyone who is like it.
        """
        chosen = rng.integers(len(pool), size=REAL)
        blends = [lessons.blended(pool, rng) for _ in range(BLENDS)]
        invented = functional.normalize((teach([lessons.framed(blend) for blend in blends]) - mean) @ whitening)
        target = torch.cat([bystanders[chosen], invented.repeat(WAYS, 1)])
        shown = [lessons.spoiled(portrait, rng) for portrait in [*(pool[index] for index in chosen), *blends * WAYS]]
        answer = (embed(adapter(), shown) - mean) @ whitening
        everyone = torch.cat([invented, bystanders]).T / TEMPERATURE
        ranking = functional.cross_entropy(functional.normalize(answer) @ everyone, (target @ everyone).softmax(dim=1))
        return (answer - target).square().sum(dim=1).mean() + RANKING_WEIGHT * ranking

    subjects = np.array([portrait.subject for portrait in unseen])
    same, itself = torch.from_numpy(subjects[:, None] == subjects), torch.eye(len(unseen), dtype=torch.bool)
    exams = [lessons.clean(lessons.framed(each)) for each in unseen], [lessons.spoiled(each, rng) for each in unseen]

    def check() -> str:
        """How far held-out pairs of one person lie above pairs of two, in the latter's standard deviations."""
        clean, spoiled = (functional.normalize((embed(adapter(), exam) - mean) @ whitening) for exam in exams)
        gaps = [
            (similarity[same & ~itself].mean() - similarity[~same].mean()) / similarity[~same].std()
            for similarity in (clean @ clean.T, spoiled @ clean.T)
        ]
        return "clean {:.2f}  spoiled {:.2f}".format(*gaps)

    with torch.no_grad():
        print(f"before: {check()}", flush=True)
    optimise(adapter, loss, steps, rate, check, adapters.path("robust"))
    return adapters.path("robust")
