#!/usr/bin/env python3
"""Scores shipped models on real recordings and in measured rooms, for the cards in weights/README.md.

DATA needs recordings/, other-sounds/, rirs-fuma/ and the test splits of esc10/ and librispeech/."""

import argparse
import csv
import json
import os
import subprocess
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import soundfile
from common import add_shared_options
from matplotlib import pyplot
from scipy.signal import welch

ESC10_CLASSES, SPEECH = 10, 10
MEASURED = {"path": "rirs-fuma", "format": "fuma", "directions_from": "direct_sound"}
THRESHOLDS = np.linspace(0.1, 0.9, 17)

Row = dict[str, Any]


class Trial:
    """Runs the program on one model."""

    def __init__(self, options: argparse.Namespace, model: str, folder: Path) -> None:
        self.options, self.model, self.folder, self.data = options, model, folder, Path(options.data)

    def run(self, *words: object, **settings: Any) -> Any:
        """A setting's name has `__` for each dot."""
        flags = [f"--set={key.replace('__', '.')}={json.dumps(value)}" for key, value in settings.items()]
        flags += ["--threads", self.options.threads] if self.options.threads else []
        command = [self.options.program, *map(str, words), *flags, "--json"]
        environment = os.environ | {"AMBIGRAD_DATA": str(self.data)}
        return json.loads(subprocess.run(command, env=environment, check=True, stdout=subprocess.PIPE).stdout)

    def evaluate(self, **settings: Any) -> Any:
        return self.run("eval", self.model, *(f"--set={text}" for text in self.options.set), **settings)

    def detect(self, recording: Path) -> list[Row]:
        """The rows of every frame with a score above the lowest threshold."""
        path = self.folder / "rows.csv"
        columns = ["frame", "class", "azimuth", "elevation", "score"]
        self.run(
            "detect",
            recording,
            "--model",
            self.model,
            "--threshold",
            THRESHOLDS[0],
            "--columns",
            ",".join(columns),
            "-o",
            path,
        )
        return [{name: float(cell) for name, cell in row.items()} for row in csv.DictReader(path.open())]


def peak_scores(trial: Trial, recordings: list[Path]) -> np.ndarray:
    """Each frame's highest score for an ESC-10 class."""
    peaks = []
    for recording in recordings:
        peaks.append(np.zeros(int(np.ceil(10 * soundfile.info(recording).duration))))
        for row in trial.detect(recording):
            if row["class"] < ESC10_CLASSES:
                peaks[-1][int(row["frame"])] = max(peaks[-1][int(row["frame"])], row["score"])
    return np.concatenate(peaks)


def labelled_scores(trial: Trial, recording: Path, labels: Path, class_index: int | None = None) -> np.ndarray:
    """For each label, the score of its class in its frame, or 0 if that is more than 20 degrees off."""
    found = {(row["frame"], row["class"]): row for row in trial.detect(recording)}
    scores = []
    for frame, own_class, _, azimuth, elevation, *_ in (list(map(float, line)) for line in csv.reader(labels.open())):
        row = found.get((frame, own_class if class_index is None else class_index))
        if row:
            a, e, b, f = np.radians([azimuth, elevation, row["azimuth"], row["elevation"]])
            near = np.sin(e) * np.sin(f) + np.cos(e) * np.cos(f) * np.cos(a - b) >= np.cos(np.radians(20))
        scores.append(row["score"] if row and near else 0)
    return np.array(scores)


def simulate(trial: Trial, name: str, **settings: Any) -> list[tuple[Path, Path]]:
    """The audio and label files of scenes in the measured rooms."""
    trial.run("simulate", "seld/esc10", "--split", "test", "-o", trial.folder / name, **settings)
    return list(zip(*(sorted((trial.folder / name).rglob(pattern)) for pattern in ("*.wav", "*.csv")), strict=True))


def draw(curves: dict[str, np.ndarray], missed: np.ndarray, threshold: float, title: str, path: str) -> None:
    figure, axes = pyplot.subplots(figsize=(6.4, 4), layout="constrained")
    misses = [100 * np.mean(missed <= value) for value in THRESHOLDS]
    for name, peaks in curves.items():
        alarms = [100 * np.mean(peaks > value) for value in THRESHOLDS]
        (line,) = axes.plot(alarms, misses, ".-", label=name)
        axes.plot(
            100 * np.mean(peaks > threshold),
            100 * np.mean(missed <= threshold),
            "o",
            color=line.get_color(),
            ms=10,
            mfc="none",
        )
    for value, x, y in list(zip(THRESHOLDS, alarms, misses, strict=True))[::2]:
        axes.annotate(f"{value:.1f}", (x, y), xytext=(6, 3), textcoords="offset points", fontsize=8)
    axes.set(xlabel="False alarms: % of frames with an ESC-10 class", ylabel="Misses: % of labels in the ESC-10 test")
    axes.set(title=f"{title}, over the threshold (the default is circled)", xlim=(0, None), ylim=(0, 100))
    axes.legend(frameon=False)
    axes.grid(alpha=0.3)
    figure.savefig(path, dpi=100)


def score_seld(trial: Trial) -> None:
    facts, recordings = trial.run("info", trial.model), trial.data / "recordings"
    threshold = facts["config"]["output"]["threshold"]
    scores = trial.evaluate()
    print("  ESC-10 test:", *(f"{key} {value:.3f}" for key, value in scores.items() if type(value) is float))
    others = {"sounds": {"path": "other-sounds"}, "count": 1, "seconds": 5, "level_db": 0}
    scenes = simulate(
        trial, "others", data__test__count=150, data__test__events={"count": 0}, data__test__interferers=others
    )
    curves = {
        "Real indoor scenes": peak_scores(trial, sorted((recordings / "starss22-indoors").glob("*.flac"))),
        "Sounds of other classes": peak_scores(trial, [audio for audio, _ in scenes]),
    }
    for name, peaks in curves.items():
        print(f"  {name}: an ESC-10 class in {np.mean(peaks > threshold):.1%} of {len(peaks)} frames")
    talker = recordings / "starss22-ambix/male_speech.wav"
    speech = labelled_scores(trial, talker, talker.with_suffix(".csv"), SPEECH)
    found = np.mean(speech > threshold)
    print(f"  A real talker: speech within 20 degrees in {found:.1%} of {len(speech)} labelled frames")
    if trial.options.plot:
        labelled = [labelled_scores(trial, *pair) for pair in simulate(trial, "esc10", data__test__count=100)]
        draw(curves, np.concatenate(labelled), threshold, Path(trial.model).stem, trial.options.plot)


def score_doa(trial: Trial) -> None:
    for name, dry in (("diffuse babble", 0), ("twelve dry voices", 1)):
        noise = {"snr_db": [0, 20], "babble": 1, "dry": dry, "voices": 12 if dry else [6, 20], "clips": 100}
        test = {"count": 1000, "sounds": {"path": "librispeech/test"}, "talkers": {"count": 1}}
        scores = trial.evaluate(data__test=test | {"rooms": MEASURED, "noise": noise})
        for method, own in (("the model", scores), ("the histogram", scores["histogram"])):
            within = " / ".join(f"{100 * own[f'within_{angle}']:.1f}" for angle in (5, 10, 15))
            print(f"  Measured rooms, {name}, {method}: {within}% within 5 / 10 / 15 degrees of the direct sound")


def score_separation(trial: Trial) -> None:
    for error_deg in (0, 10):
        sources = {
            "count": 2,
            "apart_deg": 40,
            "level_db": 0,
            "silenced": 0,
            "target": "direct",
            "aim_error_deg": error_deg,
        }
        test = {"count": 100, "seconds": 3, "selectivity_count": 0, "sounds": {"path": "librispeech/test"}}
        scores = trial.evaluate(data__test=test | {"sources": sources, "rooms": MEASURED | {"probability": 1}})
        beam = scores["beams"]["max-re"]
        print(
            f"  Two talkers in measured rooms, aimed {error_deg} degrees off: SI-SDR {scores['si_sdr_db']:.2f} dB"
            f" and STOI {scores['stoi']:.3f}; max-rE has {beam['si_sdr_db']:.2f} dB and {beam['stoi']:.3f}"
        )


def levels_db(path: Path, low_hz: float, high_hz: float) -> np.ndarray:
    samples, rate = soundfile.read(path)
    hz, powers = welch(samples, rate, nperseg=2048, axis=0, detrend=False)
    return np.asarray(10 * np.log10(powers[(hz >= low_hz) & (hz <= high_hz)].sum(0)))


def score_encoding(trial: Trial) -> None:
    pair, ours, static = trial.data / "recordings/eigenmike-pair", trial.folder / "a.wav", trial.folder / "b.wav"
    for path, method in ((ours, ["--model", trial.model]), (static, ["--method", "static"])):
        trial.run("encode", pair / "mic.wav", "--array", "dcase-mic", *method, "-o", path)
    excess = levels_db(ours, 0, np.inf) - levels_db(pair / "foa.wav", 0, np.inf)
    print("  Eigenmike: dipoles over W, against the publishers', in dB:", np.round(excess[1:] - excess[0], 1))
    print(
        "  From 300 to 3,000 Hz, against the static encoder:",
        np.round(levels_db(ours, 300, 3000) - levels_db(static, 300, 3000), 2),
    )
    faults = {"data__arrays__gain_error_db": 1, "data__arrays__position_error_m": 0.001, "data__noise__snr_db": 40}
    size = {"data__test__count": 80, "data__test__seconds": 2}
    print(f"  Faulty arrays: the model has {trial.evaluate(**size, **faults)['si_sdr_db']:.2f} dB")
    for gain_db in (10, 15, 20, 30):
        scores = trial.evaluate(**size, **faults, output__max_gain_db=gain_db)
        print(f"    The static encoder, limited to {gain_db} dB, has {scores['static_si_sdr_db']:.2f} dB")


SCORERS: dict[str, Callable[[Trial], None]] = {
    "seld": score_seld,
    "doa": score_doa,
    "separation": score_separation,
    "encoding": score_encoding,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("models", nargs="+", metavar="MODEL")
    parser.add_argument("--plot", metavar="FILE", help="for a SELD model: misses against false alarms")
    add_shared_options(parser)
    options = parser.parse_args()
    options.data = options.data or os.environ.get("AMBIGRAD_DATA") or parser.error("give --data, or set AMBIGRAD_DATA")
    for model in options.models:
        print(model, flush=True)
        with tempfile.TemporaryDirectory() as folder:
            trial = Trial(options, model, Path(folder))
            SCORERS[trial.run("info", model)["task"]](trial)


if __name__ == "__main__":
    main()
