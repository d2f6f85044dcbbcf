"""Train the corrections that dlrr_face.vision.networks.adapters adds to published weights."""

import time
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np
import torch

from dlrr_face.arrays import Floats
from dlrr_face.vision.networks.adapters import corrected


class Adapter(torch.nn.Module):
    def __init__(
        self, arrays: Sequence[Floats], rank: int, heads: Sequence[tuple[int, ...]] = (), frozen: int = 0
    ) -> None:
        """`heads` are the shapes of new arrays to append. The first `frozen` arrays stay as published."""
        super().__init__()
        self.base = [torch.tensor(array) for array in arrays]
        # Steps are relative to the size of what they change, which varies a thousandfold between layers.
        self.sizes = [
            base.flatten(1).norm(dim=1, keepdim=True) if base.ndim > 1 else base.abs().mean() for base in self.base
        ]
        self.learned = torch.nn.ParameterDict({f"head{i}": torch.zeros(shape) for i, shape in enumerate(heads)})
        for i, base in enumerate(self.base[frozen:], frozen):
            if base.ndim == 1:
                self.learned[f"shift{i}"] = torch.zeros_like(base)
            else:
                self.learned[f"up{i}"] = torch.zeros(len(base), rank)
                self.learned[f"down{i}"] = torch.randn(rank, base[0].numel()) / 20

    def stored(self) -> dict[str, torch.Tensor]:
        parts = dict(self.learned)
        for i, (base, size) in enumerate(zip(self.base, self.sizes, strict=True)):
            if f"shift{i}" in parts:
                parts[f"shift{i}"] = parts[f"shift{i}"] * size
            elif f"up{i}" in parts:
                parts[f"up{i}"] = parts[f"up{i}"] * size
                parts[f"down{i}"] = parts[f"down{i}"] * 20 / base[0].numel() ** 0.5
        return parts

    def forward(self) -> list[torch.Tensor]:
        return corrected(self.base, self.stored())

    def save(self, path: Path) -> None:
        np.savez_compressed(path, **{name: part.detach().half().numpy() for name, part in self.stored().items()})


def optimise(
    adapter: Adapter, loss: Callable[[], torch.Tensor], steps: int, rate: float, check: Callable[[], str], path: Path
) -> None:
    """Minimise `loss`, which draws its own batch, saving and printing `check()` ten times on the way."""
    optimiser = torch.optim.AdamW(adapter.parameters(), rate, betas=(0.9, 0.98), weight_decay=0.02)
    schedule = torch.optim.lr_scheduler.OneCycleLR(optimiser, rate, steps, pct_start=0.04, cycle_momentum=False)
    start, recent = time.monotonic(), []
    for step in range(1, steps + 1):
        optimiser.zero_grad()
        value = loss()
        value.backward()
        torch.nn.utils.clip_grad_norm_(adapter.parameters(), 1.0)
        optimiser.step()
        schedule.step()
        recent.append(value.item())
        if step % (steps // 10) == 0:
            with torch.no_grad():
                print(f"{step:6} {time.monotonic() - start:5.0f} s  loss {np.mean(recent):.4f}  {check()}", flush=True)
            recent.clear()
            adapter.save(path)


def whitening_of(vectors: torch.Tensor) -> torch.Tensor:
    variances, axes = torch.linalg.eigh(vectors.T.cov())
    return axes / (variances + variances.mean()).sqrt()
