"""Checks the keys in docs/config/ against those that the program reads, in both directions.

`info --json` lists the keys that were asked for while a config was read. Which those are depends on the config's
choices, so the variants below make each choice. A search of the sources shows that they leave no key out.
"""

import json
import os
import re
import subprocess
import sys
import tempfile
from pathlib import Path

TASKS = Path("tests/fixtures/tasks").resolve()
STEPS = ["equalizer", "frequency_shift", "gain", "mixing", "rotation", "spec_augment"]
MIXUPS = [{"gains": "soft", "lambda": {"alpha": 1, "beta": 1}}, {"grid_points": 50}]

VOTES = {"family": "votes", "blocks": [{"pool": 1}, {"pool": 1}], "sequence": None}
BLOCKS = [{"type": name} for name in ["residual", "depthwise", "squeeze_excitation"]]
SEQUENCE = [{"type": name} for name in ["linear", "transformer", "conformer", "pool"]]
NO_BANKS = dict.fromkeys(["sounds", "rooms", "events", "train", "valid", "test"])

VARIANTS = [(path.stem, {}) for path in sorted(TASKS.glob("*.json"))] + [
    ("seld", {"augment": [{"type": name} for name in STEPS] + [{"type": "spatial_mixup", **keys} for keys in MIXUPS]}),
    ("seld", {"model": {"sequence": [{"type": "lstm"}, {"type": "attention"}], "head": [{"size": 4}]}, "import": {}}),
    ("seld", {"model": {"family": "rd3net", "blocks": [{"pool": [2, 2]}]}, "optimizer": {"type": "muon"}}),
    ("seld", {"features": {"type": "magnitude_phase", "bands": None, "upscale": {"order": 2}}}),
    ("seld", {"audio": {"format": "mic"}, "features": {"type": "salsa_lite", "bands": None}}),
    ("seld", {"audio": {"format": "stereo"}, "features": {"type": "log_mel"}, "output": {"distance": True}}),
    ("seld", {"data": {"type": "stored", "scenes": {"path": "a"}, **NO_BANKS}}),
    ("seld", {"optimizer": {"groups": [{"parameters": ["output."], "learning_rate": 0.1}]}}),
    ("seld", {"model": {"band_readout": {"block": 0}}}),
    ("seld", {"model": {"blocks": BLOCKS, "sequence": SEQUENCE, "branches": {}}}),
    ("doa", {"features": {"type": "intensity_cues"}, "model": VOTES, "output": {"resolution_deg": 18, "stride": 1}}),
    ("separation", {"extends": str(Path("configs/separation/adaptive.json").resolve())}),
    ("separation", {"extends": str(Path("configs/separation/live.json").resolve())}),
    ("seld", {"extends": str(Path("configs/seld/everyday.json").resolve())}),
    ("encoding", {"model": {"family": "cross_attention", "width": None}, "features": {"fft_size": 256}}),
]

# The docs give these sections once, and say so. The first that leads to a documented key counts.
SAME_AS = [
    (r"^data\.(train|valid|test)\.", "data."),
    (r"^data\.interferers\.sounds", "data.sounds"),
    (r"^data\.sounds\[\]\.", "data.sounds."),
    (r"^data\.interferers\.", "data.events."),
    (r"^data\..*\.augment\[\]", "augment[]"),
]

SOURCE_FOLDERS = ["augment", "autograd", "data", "infer", "layers", "models", "spatial", "train"]
OTHER_FORMATS = ["data/arrays/array_file.c"]  # read through the same functions, and no part of a config


def keys_read():
    keys = set()
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "variant.json")
        for task, changes in VARIANTS:
            path.write_text(json.dumps({"extends": str(TASKS / f"{task}.json"), **changes}))
            done = subprocess.run([os.environ["AMBIGRAD_PROGRAM"], "info", path, "--json"], capture_output=True)
            if done.returncode:
                sys.exit(f"the variant {task} {changes} is refused: {done.stderr.decode()}")
            keys |= set(json.loads(done.stdout)["keys"])
    return keys


def keys_documented():
    keys = set()
    for page in Path("docs/config").glob("*.md"):
        for table in re.findall(r"^\| Key \|.*\n((?:\|.*\n)+)", page.read_text(), re.MULTILINE):
            for row in table.splitlines():
                keys |= set(re.findall(r"`([^`]+)`", row.split("|")[1]))
    return keys


def names_in_sources():
    call = re.compile(r'\bag_(?:config|settings)_(?!reject|parse|set\b)\w+\([\w.>-]+,\s*"(\w+)"')
    paths = [path for folder in SOURCE_FOLDERS for path in Path(folder).rglob("*.c") if str(path) not in OTHER_FORMATS]
    return {name: path for path in paths for name in call.findall(path.read_text())}


def as_documented(key, documented):
    for pattern, replacement in SAME_AS:
        if key not in documented:
            key = re.sub(pattern, replacement, key)
    return key


def main():
    documented = keys_documented()
    read = {as_documented(key, documented) for key in keys_read()}
    sections = {key[: match.start()] for key in read | documented for match in re.finditer(r"[.[]", key)}
    names = {part for key in read for part in re.split(r"\W+", key)}
    faults = [f"docs/config/ lacks `{key}`" for key in sorted(read - documented - sections)]
    faults += [f"docs/config/ has `{key}`, which no variant reads" for key in sorted(documented - read)]
    faults += [f'no variant reads "{name}" of {path}' for name, path in names_in_sources().items() if name not in names]
    print("\n".join(faults) or f"{len(documented)} documented keys agree with the program")
    sys.exit(bool(faults))


if __name__ == "__main__":
    main()
