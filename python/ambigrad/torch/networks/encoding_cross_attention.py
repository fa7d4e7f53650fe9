"""The PyTorch reference of models/encoding/cross_attention.c, on PyTorch's fused attention."""

import torch
from torch import nn
from torch.nn import functional

from .common import Section, Spec, pair


def complex_mix(matrices: torch.Tensor, vectors: torch.Tensor) -> torch.Tensor:
    """The last axes hold the real parts, then the imaginary parts."""
    x = torch.complex(*vectors.float().chunk(2, -1))
    mixed = (torch.complex(*matrices.float().chunk(2, -1)).unflatten(-1, (-1, x.shape[-1])) * x.unsqueeze(-2)).sum(-1)
    return torch.cat([mixed.real, mixed.imag], -1)


class Block(nn.Module):
    """A convolution of the padded input, group norm and ReLU."""

    def __init__(self, conv: nn.Conv2d | nn.ConvTranspose2d, groups: int, padding: tuple[int, ...] = ()) -> None:
        super().__init__()
        self.conv, self.norm, self.padding = conv, nn.GroupNorm(groups, conv.out_channels), padding

    def forward(self, image: torch.Tensor, crop: slice | None = None) -> torch.Tensor:
        image = self.conv(functional.pad(image, self.padding) if self.padding else image)
        return self.norm(image[:, :, crop] if crop else image).relu_()


class Network(nn.Module):
    def __init__(self, model: Section, spec: Spec) -> None:
        super().__init__()
        parts, groups, kernel = spec.inputs[0][2], model.get("groups", 8), pair(model.get("kernel", 6))
        widths = model.get("channels", [64, 256])
        widths = [widths] if isinstance(widths, int) else widths
        same = ((kernel[1] - 1) // 2, kernel[1] // 2, (kernel[0] - 1) // 2, kernel[0] // 2)
        self.signal = nn.ModuleList(
            Block(nn.Conv2d(inputs, outputs, kernel), groups, same)
            for inputs, outputs in zip([spec.inputs[-2][2], *widths], widths, strict=False)
        )
        self.upsampling, self.dropout = model.get("response_kernel", 4), model.get("dropout", 0)
        self.whitened = len(spec.inputs) == 3
        if self.whitened:
            self.directivity = Block(nn.Conv2d(spec.inputs[2][1], widths[-1], 1), groups)
        else:
            self.directivity = Block(nn.ConvTranspose2d(parts, widths[-1], (self.upsampling, 1), stride=(2, 1)), groups)
        self.attention = nn.MultiheadAttention(widths[-1], model.get("heads", 4), batch_first=True)
        self.decoder = nn.Linear(widths[-1], spec.outputs * parts // 2)

    def forward(self, *inputs: torch.Tensor) -> torch.Tensor:
        """Takes the spectrum, the cues if the inputs are whitened, and the responses."""
        spectrum, responses = inputs[0], inputs[-1]
        x = inputs[-2].permute(0, 3, 1, 2)
        for block in self.signal:
            x = functional.dropout(block(x), self.dropout, self.training)
        first = (self.upsampling - 1) // 2
        if self.whitened:
            memory = self.directivity(responses.transpose(1, 2))
        else:
            memory = self.directivity(responses.permute(0, 3, 1, 2), slice(first, first + spectrum.shape[1]))
        queries, memory = (image.permute(0, 2, 3, 1).flatten(0, 1) for image in (x, memory))
        attended = self.attention(queries, memory, memory, need_weights=False)[0]
        return complex_mix(self.decoder(attended).unflatten(0, spectrum.shape[:2]), spectrum)
