"""The PyTorch reference of models/separation/blend.c."""

import torch
from torch import nn
from torch.nn import functional

from .common import Section, Spec, pair


def block_of(item: Section, width: int, causal: bool) -> nn.Module:
    if item.get("type") == "gru":
        both = item.get("bidirectional", not causal)
        return nn.GRU(width, width // 2 if both else width, batch_first=True, bidirectional=both)
    return nn.Conv2d(width, width, pair(item.get("kernel", 3)), padding="same", dilation=pair(item.get("dilation", 1)))


def over_time(gru: nn.Module, image: torch.Tensor) -> torch.Tensor:
    """Each band of [batch, channels, time, bands] is a sequence of its own."""
    by_band = image.permute(0, 3, 2, 1)
    return gru(by_band.flatten(0, 1))[0].unflatten(0, by_band.shape[:2]).permute(0, 3, 2, 1)


class Network(nn.Module):
    def __init__(self, model: Section, spec: Spec) -> None:
        super().__init__()
        width, (_, bands, features) = model.get("width", 32), spec.inputs[0]
        self.stem = nn.Conv2d(features, width, pair(model.get("kernel", 3)), padding="same")
        self.band_bias = nn.Parameter(torch.zeros(bands, width))
        self.blocks = nn.ModuleList(
            block_of(item, width, model.get("causal", False)) for item in model.get("blocks", [])
        )
        self.hidden = nn.Linear(width, 2 * width)
        self.output = nn.Linear(width, 2 * spec.outputs)

    def forward(self, beams: torch.Tensor) -> torch.Tensor:
        x = self.stem(beams.permute(0, 3, 1, 2)) + self.band_bias.T[:, None, :]
        for block in self.blocks:
            x = x + (over_time(block, x) if isinstance(block, nn.GRU) else block(functional.relu(x)))
        return functional.glu(self.output(functional.glu(self.hidden(x.permute(0, 2, 3, 1)))))
