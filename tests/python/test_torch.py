"""Modules and their losses, and the way back to a model file."""

import copy
import json
import runpy
import sys
from pathlib import Path

import numpy as np
import pytest
import torch
from conftest import ROOT, assert_close, flags, program, tiny_config
from torch.utils.data import DataLoader

import ambigrad
import ambigrad.torch

torch.set_num_threads(1)
NO_DROPOUT = {"model.blocks.0.dropout": 0}
BLEND = {"features": {"mode": "adaptive", "conditioning": "front"}, "model": {"family": "blend", "width": 4}}
ATTENTION = {"model": {"family": "cross_attention", "channels": [8], "groups": 2, "heads": 2}}
CASES = {
    "mic": ("seld", {**NO_DROPOUT, "audio.format": "mic", "features.type": "gcc_phat"}),
    "stereo": (
        "seld",
        {
            **NO_DROPOUT,
            "audio.format": "stereo",
            "features.type": "log_mel",
            "model.band_readout": {"block": 0},
            "output.distance": True,
            "loss": {"activity_weight": 0.2, "distance_weight": 0.1},
        },
    ),
    "accdoa": ("seld", NO_DROPOUT),
    "activity": ("seld", {**NO_DROPOUT, "loss.activity_weight": 0.2}),
    "adpit": ("seld", {**NO_DROPOUT, "output.tracks": 3}),
    "doa": ("doa", NO_DROPOUT),
    "demucs-l1": ("separation", {}),
    "demucs-snr": ("separation", {"loss": {"type": "snr", "level_weight": 0.5}, "features.mode": "mixed"}),
    "blend": ("separation", {**BLEND, "loss.level_weight": 0.5}),
    "dereverberation": ("separation", {**BLEND, "features.dereverberation": True}),
    "causal-blend": ("separation", {**BLEND, "model.causal": True, "model.blocks": [{}, {"type": "gru"}]}),
    "causal-seld": ("seld", {**NO_DROPOUT, "model.causal": True}),
    "whitened": ("encoding", {**ATTENTION, "features.whiten": True}),
    "beam-attention": ("encoding", {}),
    "cross-attention": ("encoding", {**ATTENTION, "loss.type": "mse"}),
}
SHIPPED = sorted(path.stem for path in (ROOT / "weights").glob("*.safetensors"))


def train_steps(module, examples, batch_size, steps):
    optimizer, losses = torch.optim.Adam(module.parameters(), 0.01), []
    for _, batch in zip(range(steps), DataLoader(examples, batch_size), strict=False):
        optimizer.zero_grad()
        losses.append(module.loss(module(*(batch[name] for name in module.input_names)), batch))
        losses[-1].backward()
        optimizer.step()
    return [loss.item() for loss in losses]


@pytest.mark.parametrize("case", CASES)
def test_examples_weights_and_loss_are_those_of_the_programs_first_steps(case, data):
    task, settings = CASES[case]
    settings = {**settings, "optimizer": {"learning_rate": 0.01}, "schedule": None}
    settings["train"] = {"steps": 3, "batch": 2, "log_every": 1, "validate_every": 0, "statistics_examples": 4}
    program("train", tiny_config(task), "--data", data, *flags(settings), "-o", "run")
    log = map(json.loads, Path("run/log.jsonl").read_text().splitlines())
    examples = ambigrad.Dataset(tiny_config(task), data=data, settings=settings)
    losses = train_steps(ambigrad.torch.load(examples), examples, 2, 3)
    assert losses == pytest.approx([entry["loss"] for entry in log if "loss" in entry], rel=1e-3)


@pytest.mark.parametrize("task", ["seld", "doa"])
def test_a_module_trained_in_pytorch_gives_the_same_output_in_c(task, data):
    examples, held_out = (ambigrad.Dataset(tiny_config(task), split, data) for split in ("train", "test"))
    module = ambigrad.torch.load(tiny_config(task))
    before = copy.deepcopy(module).eval()
    train_steps(module, examples, 4, 5)
    ambigrad.torch.save(module, "model.safetensors", examples)
    features, finish = torch.from_numpy(held_out[0]["features"])[None], torch.sigmoid if task == "doa" else torch.clone
    with torch.no_grad():
        expected, untrained = (finish(network(features))[0] for network in (module.eval(), before))
    found = ambigrad.Model("model.safetensors").predict(held_out.scene(0).audio, 2000)
    heard = found.any(1)  # C gives zeros for digital silence
    assert heard.mean() >= 0.5 and (expected - untrained).abs().max() > 0.01 * expected.abs().max()
    assert_close(found[heard], expected[heard])


def test_a_demucs_trained_in_pytorch_separates_alike_in_c(data):
    examples = ambigrad.Dataset(tiny_config("separation"), data=data, settings={"data.sources.jitter_deg": 0})
    module = ambigrad.torch.load(examples)
    train_steps(module, examples, 4, 3)
    ambigrad.torch.save(torch.nn.DataParallel(module), "model.safetensors")
    example, mixture = examples[0], examples.scene(0)
    with torch.no_grad():
        output = module.eval()(*(torch.from_numpy(example[name])[None] for name in module.input_names))[0, :, 0]
    gain = np.abs(example["audio"]).max() / np.abs(mixture.audio).max()
    found = ambigrad.Model("model.safetensors").separate(mixture.audio, 2000, toward=mixture.directions[0])
    assert_close(found * gain, output)


@pytest.mark.parametrize("name", SHIPPED)
def test_a_shipped_model_comes_back_unchanged_and_keeps_no_tensor_on_the_cpu(name):
    module = ambigrad.torch.load(name)
    assert not module.training
    ambigrad.torch.save(module, "back.safetensors")
    facts = program("export", name, "-o", "exported.safetensors")
    (tensors, metadata), (expected, own) = map(ambigrad.torch.read_safetensors, ("back.safetensors", facts["output"]))
    assert tensors.keys() == expected.keys() and all(torch.equal(tensors[key], expected[key]) for key in expected)
    assert metadata.get("feature_mean") == own.get("feature_mean") and metadata["classes"] == own["classes"]
    # The device "meta" computes only shapes. Like a GPU, it refuses most operands that were left on the CPU.
    inputs = [torch.empty(1, *entry["shape"], device="meta") for entry in facts["inputs"]]
    if name != "separate-demucs":  # an LSTM takes its many steps one by one there
        assert module.to("meta")(*inputs).is_meta


def test_a_configs_module_finds_its_statistics_or_says_that_it_cannot(data, monkeypatch):
    module = ambigrad.torch.load(tiny_config("seld"))
    with pytest.raises(ambigrad.Error, match=r"give save\(\) the Dataset"):
        ambigrad.torch.save(module, "model.safetensors")
    monkeypatch.setenv("AMBIGRAD_DATA", str(data))
    ambigrad.torch.save(module, "model.safetensors")
    assert "feature_mean" in ambigrad.torch.read_safetensors("model.safetensors")[1]


def test_a_module_that_does_not_fit_its_config_is_refused():
    module = ambigrad.torch.load("doa-one")
    with torch.no_grad():
        module.output.bias[0] = torch.nan
    with pytest.raises(ambigrad.Error, match="output.bias.*not finite"):
        ambigrad.torch.save(module, "model.safetensors")
    module.output = torch.nn.Linear(3, 3)
    with pytest.raises(ambigrad.Error, match="output.weight.*another shape"):
        ambigrad.torch.save(module, "model.safetensors")
    with pytest.raises(ambigrad.Error, match="load"):
        ambigrad.torch.save(module.output, "model.safetensors")
    with pytest.raises(ambigrad.Error, match="seld/esc10"):
        ambigrad.torch.load("seld/esc1")
    assert not list(Path().iterdir())


def test_the_example_trains_a_model_that_the_program_scores(data, monkeypatch):
    words = [tiny_config("seld"), "model.safetensors", "--data", str(data), "--steps", "3", "--workers", "0"]
    monkeypatch.setattr(sys, "argv", ["train_pytorch.py", *words])
    runpy.run_path(str(ROOT / "examples" / "train_pytorch.py"), run_name="__main__")
    assert 0 < program("eval", "model.safetensors", "--data", data)["seld_error"]
