"""The PyTorch references of models/seld/band_readout.c and branches.c, and of the output's activations."""

from collections import OrderedDict

import torch
from torch import nn
from torch.nn import functional

from .common import ACTIVATIONS, Section, Size


def at_label_rate(x: torch.Tensor, labels: int, frame_hop: int, label_hop: int) -> torch.Tensor:
    """Takes the frame under each label's centre, on axis 1."""
    if frame_hop == label_hop:
        return x
    centres = torch.arange(labels, device=x.device) * label_hop + label_hop // 2
    return x.index_select(1, torch.div(centres, frame_hop, rounding_mode="floor").clamp(max=x.shape[1] - 1))


def of_length(vectors: torch.Tensor, lengths: torch.Tensor) -> torch.Tensor:
    """vectors: [batch, labels, axes, classes]; lengths: [batch, labels, classes]."""
    return (vectors * lengths[:, :, None] / (vectors.square().sum(2, keepdim=True) + 1e-8).sqrt()).flatten(2)


class ActivatedParts(nn.Module):
    """One activation for each of some equal parts of the last axis."""

    def __init__(self, names: list[str]) -> None:
        super().__init__()
        self.activations = nn.ModuleList(ACTIVATIONS[name]() for name in names)

    def forward(self, x: torch.Tensor) -> torch.Tensor:
        parts = x.chunk(len(self.activations), -1)
        return torch.cat([activate(part) for activate, part in zip(self.activations, parts, strict=True)], -1)


class BandReadout(nn.Linear):
    def __init__(self, item: Section, outputs: int, sizes: list[Size], causal: bool) -> None:
        block = item.get("block", min(1, len(sizes) - 1))
        axes, distance = item.get("axes", 3), item.get("distance", False)
        classes = outputs // (axes + distance)
        super().__init__(sizes[block].channels, axes + classes)
        self.widths = [classes, classes * sizes[block].bins, classes * distance]
        self.block, self.classes, self.reach = block, classes, item.get("reach_frames", 5)
        self.reach_ahead = 0 if causal else self.reach
        self.frame_hop, self.decoder_outputs = sizes[block].frame_hop, sum(self.widths)

    def forward(self, image: torch.Tensor, decoded: torch.Tensor, label_hop: int) -> torch.Tensor:
        """image: [batch, channels, frames, bands]; decoded: [batch, labels, decoder_outputs]."""
        labels = torch.arange(decoded.shape[1], device=decoded.device)
        local = functional.linear(image.permute(0, 2, 3, 1), self.weight, self.bias)
        local = at_label_rate(local, len(labels), self.frame_hop, label_hop)
        logits, choice, distance = decoded.split(self.widths, 2)
        activity = torch.sigmoid(logits - 2)
        choice = choice.unflatten(2, (self.classes, -1)) + local[..., -self.classes :].transpose(2, 3)
        ages = labels[:, None] - labels
        nearby = ((ages <= self.reach) & (ages >= -self.reach_ahead)).to(decoded.dtype)
        heard = torch.einsum("btcf,btfx->btxc", choice.softmax(3), local[..., : -self.classes]) * activity[:, :, None]
        return torch.cat([of_length(torch.einsum("st,btxc->bsxc", nearby, heard), activity), distance], 2)


class Branches(nn.Module):
    def __init__(self, item: Section, inputs: int, outputs: int) -> None:
        super().__init__()
        size, classes = item.get("size", 256), outputs // (4 if item.get("distance") else 3)

        def branch(values: int, last: nn.Module) -> nn.Module:
            hidden, output = nn.Linear(inputs, size), nn.Linear(size, values * classes)
            return nn.Sequential(OrderedDict(hidden=hidden, leak=nn.LeakyReLU(), output=output, last=last))

        self.activity, self.direction = branch(1, nn.Sigmoid()), branch(3, nn.Tanh())
        self.distance = branch(1, nn.ReLU()) if item.get("distance") else None

    def forward(self, x: torch.Tensor) -> torch.Tensor:
        vectors = of_length(self.direction(x).unflatten(2, (3, -1)), self.activity(x))
        return vectors if self.distance is None else torch.cat([vectors, self.distance(x)], 2)
