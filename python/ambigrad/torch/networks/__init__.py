"""The model families in PyTorch, built from the same JSON and holding the same tensors under the same names.

Each takes its inputs in ambigrad's layouts: channels last.
"""

from torch import nn

from . import (
    crnn,
    doa_votes,
    encoding_beam_attention,
    encoding_cross_attention,
    rd3net,
    separation_blend,
    separation_demucs,
)
from .causal import make_causal
from .common import Section, Spec

FAMILIES = {
    "beam_attention": encoding_beam_attention.Network,
    "blend": separation_blend.Network,
    "crnn": crnn.Network,
    "cross_attention": encoding_cross_attention.Network,
    "demucs": separation_demucs.Network,
    "rd3net": rd3net.Network,
    "votes": doa_votes.Network,
}


def build(model: Section, spec: Spec) -> nn.Module:
    """The network of a config's `model` section, with PyTorch's own initial weights."""
    network: nn.Module = FAMILIES[model.get("family", "crnn")](model, spec)
    if model.get("causal"):
        make_causal(network)
    return network
