"""Sound fields whose higher orders are known, and the program's estimate of them. All is ACN/N3D, [channel][sample]."""

import os
import subprocess
import tempfile
from pathlib import Path

import numpy as np
import soundfile
from scipy.special import sph_harm_y

TONES_HZ = (800, 1500, 2000, 3000)


def harmonics(order: int, directions: np.ndarray) -> np.ndarray:
    """Real harmonics, [channel][direction], of directions [direction][x, y, z]."""
    x, y, z = directions.T
    polar, azimuth = np.arctan2(np.hypot(x, y), z), np.arctan2(y, x)
    rows = []
    for n in range(order + 1):
        for m in range(-n, n + 1):
            value = sph_harm_y(n, abs(m), polar, azimuth) * (-1) ** m * np.sqrt(4 * np.pi * (2 if m else 1))
            rows.append(value.imag if m < 0 else value.real)
    return np.array(rows)


def encode(sources: np.ndarray, order: int, random: np.random.Generator) -> np.ndarray:
    """Plane waves from random directions."""
    return harmonics(order, random.normal(size=(len(sources), 3))) @ sources


def tones(rate_hz: int, seconds: float = 1.0) -> np.ndarray:
    """The paper's four Gaussian-modulated sinusoids, all at once."""
    time = np.arange(int(seconds * rate_hz)) / rate_hz
    envelope = np.exp(-0.5 * ((time - seconds / 2) / (seconds / 8)) ** 2)
    return 0.1 * envelope * np.sin(2 * np.pi * np.outer(TONES_HZ, time))


def talkers(folder: Path, count: int, random: np.random.Generator, length: int) -> np.ndarray:
    """Equally loud excerpts of different speakers, each of which has a folder."""
    speakers = sorted({path.parent for path in folder.rglob("*.flac")})
    excerpts = []
    for speaker in random.permutation(len(speakers))[:count]:
        files = sorted(speakers[speaker].glob("*.flac"))
        speech = soundfile.read(files[random.integers(len(files))])[0]
        excerpt = np.resize(np.roll(speech, -random.integers(len(speech))), length)
        excerpts.append(0.05 * excerpt / excerpt.std())
    return np.array(excerpts)


def upscale(field: np.ndarray, rate_hz: int, order: int, *flags: str) -> np.ndarray:
    program = os.environ.get("AMBIGRAD_PROGRAM", "build/ambigrad")
    with tempfile.TemporaryDirectory() as folder:
        source, result = f"{folder}/in.wav", f"{folder}/out.wav"
        soundfile.write(source, field.T, rate_hz, subtype="FLOAT")
        command = [program, "upscale", source, "--format", "n3d", "--order", str(order), "-o", result, *flags]
        finished = subprocess.run(command, capture_output=True, text=True, check=False)
        if finished.returncode:
            raise SystemExit(finished.stderr)
        return soundfile.read(result)[0].T


def error_db(estimate: np.ndarray, truth: np.ndarray, given_channels: int = 4) -> float:
    """The error in the added channels over their energy. Silence in them scores 0 dB."""
    wanted = truth[given_channels:]
    return float(10 * np.log10(np.sum((estimate[given_channels : len(truth)] - wanted) ** 2) / np.sum(wanted**2)))
