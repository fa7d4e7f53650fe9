"""`score signal` gives pystoi's STOI, and with --direct it scores against the direct sound that SciPy makes."""

import os
import tempfile
from pathlib import Path

import numpy as np
import program
import soundfile
from pystoi import stoi
from scipy.signal import fftconvolve, resample_poly

RANDOM = np.random.default_rng(0)


def speech():
    """Three seconds at 16 kHz: a real talker if the data is there, or else a buzz in syllables with a pause."""
    files = sorted(Path(os.environ.get("AMBIGRAD_DATA", "/nonexistent"), "librispeech/valid").rglob("*.*"))
    if files:
        return soundfile.read(files[0], frames=48000)[0]
    time = np.arange(48000) / 16000
    buzz = (130 * time + np.sin(3 * time)) % 1 - 0.5
    return 0.2 * buzz * np.sin(4 * np.pi * time) ** 2 * (np.abs(time - 1.5) > 0.3)


def scores(folder, rate, reference, estimate, *words):
    for name, samples in (("reference", reference), ("estimate", estimate)):
        soundfile.write(folder / f"{name}.wav", samples, rate, "FLOAT")
    return program.ambigrad("score", "signal", folder / "reference.wav", folder / "estimate.wav", *words)


def check_noisy(folder):
    worst = 0.0
    for rate in (10000, 16000, 44100):
        clean = resample_poly(speech(), rate, 16000)
        for snr_db in (-10, 0, 15):
            noisy = clean + RANDOM.standard_normal(len(clean)) * clean.std() * 10 ** (-snr_db / 20)
            difference = abs(scores(folder, rate, clean, noisy)["stoi"] - stoi(clean, noisy, rate))
            assert difference < (1e-5 if rate == 10000 else 1e-3), f"{rate} Hz, {snr_db} dB: off by {difference:.1e}"
            worst = max(worst, difference)
    print(f"STOI is within {worst:.0e} of pystoi's")


def check_direct(folder):
    dry, onset = speech(), 700
    response = np.zeros((6000, 4))
    response[onset:] = (
        0.05 * RANDOM.standard_normal((6000 - onset, 4)) * np.exp(-np.arange(6000 - onset) / 900)[:, None]
    )
    response[onset, 0] = 1
    soundfile.write(folder / "response.wav", response, 16000, "FLOAT")
    heard = fftconvolve(dry, response[:, 0])
    direct = np.pad(fftconvolve(dry, response[: onset + 40, 0]), (0, 6000 - onset - 40))
    found = scores(folder, 16000, dry, heard, "--direct", folder / "response.wav")
    assert abs(found["sdr_db"] - 10 * np.log10(direct @ direct / np.sum((heard - direct) ** 2))) < 1e-3
    assert abs(found["stoi"] - stoi(direct, heard, 16000)) < 1e-3
    print("--direct scores against the response's first 2.5 ms")


def main():
    with tempfile.TemporaryDirectory() as folder:
        check_noisy(Path(folder))
        check_direct(Path(folder))


if __name__ == "__main__":
    main()
