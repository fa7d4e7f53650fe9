"""The evaluation of Routray et al. (2023) for all five methods, and a table on speech and on real halls.

`make evaluate-upscaling` runs it.
"""

import argparse
import os
from collections.abc import Callable
from pathlib import Path

import numpy as np
import soundfile
from matplotlib.figure import Figure
from scipy.special import spherical_jn

from .scenes import encode, error_db, harmonics, talkers, tones, upscale

METHODS = ("cs", "mp", "ormp", "focuss", "banded")
RATE_HZ = 16000
ORDERS = range(2, 8)
SNRS_DB = range(5, 31, 5)


def noisy_estimate(truth: np.ndarray, snr_db: float, method: str, order: int, seed: int) -> np.ndarray:
    """With diffuse noise, which in N3D is independent and equally strong in all channels. Lambda follows it."""
    noise = 10 ** (-snr_db / 20)
    field = truth[:4] + noise * truth[0].std() * np.random.default_rng([1, seed]).normal(size=truth[:4].shape)
    flags = [] if method in ("mp", "banded") else ["--lambda", str(noise**2)]
    return upscale(field, RATE_HZ, order, "--method", method, *flags)


def print_table(corner: str, columns: list[str], rows: dict[str, list[float]]) -> None:
    print(f"| {corner} | {' | '.join(columns)} |\n|---|{'--:|' * len(columns)}")
    for name, values in rows.items():
        print(f"| {name} | {' | '.join(f'{value:+.1f}' for value in values)} |")
    print(flush=True)


def error_curves(path: Path, trials: int) -> None:
    truths = [encode(tones(RATE_HZ, 0.5), max(ORDERS), np.random.default_rng(seed)) for seed in range(trials)]
    by_order, by_snr = {}, {}
    for method in METHODS:
        pairs = [(noisy_estimate(truth, 10, method, max(ORDERS), seed), truth) for seed, truth in enumerate(truths)]
        by_order[method] = [float(np.median([error_db(a, b[: (n + 1) ** 2]) for a, b in pairs])) for n in ORDERS]
        by_snr[method] = [
            float(np.median([error_db(noisy_estimate(t, snr, method, 4, i), t[:25]) for i, t in enumerate(truths)]))
            for snr in SNRS_DB
        ]
    figure = Figure(figsize=(10, 4), layout="constrained")
    panels = (("Order, at 10 dB SNR", ORDERS, by_order), ("SNR in dB, to order 4", SNRS_DB, by_snr))
    for axes, (label, positions, curves) in zip(figure.subplots(1, 2, sharey=True), panels, strict=True):
        print_table(label, [str(position) for position in positions], curves)
        for method, marker in zip(METHODS, "sv^Do", strict=True):
            axes.plot(positions, curves[method], marker=marker, label=method)
        axes.axhline(0, color="gray", linestyle="--", label="silence")
        axes.set_xlabel(label)
        axes.grid(alpha=0.3)
    figure.axes[0].set_ylabel("Error in the added channels, dB")
    figure.legend(*figure.axes[0].get_legend_handles_labels(), loc="outside right center")
    figure.savefig(path, dpi=90)


def pressure_plots(path: Path) -> None:
    """A 2 kHz plane wave from 45 degrees of azimuth and elevation, on 0.8 by 0.8 m of the horizontal plane."""
    carrier = np.exp(2j * np.pi * 2000 * np.arange(RATE_HZ // 2) / RATE_HZ)
    truth = harmonics(7, np.array([[0.5, 0.5, np.sqrt(0.5)]])) * carrier.real
    fields = {"reference": truth} | {method: noisy_estimate(truth, 10, method, 7, 0) for method in METHODS}
    x, y = (axis.ravel() for axis in np.meshgrid(*[np.linspace(-0.4, 0.4, 120)] * 2))
    orders = np.sqrt(np.arange(64)).astype(int)[:, None]
    radial = 1j**orders * spherical_jn(orders, 2 * np.pi * 2000 / 343 * np.hypot(x, y))
    modes = radial * harmonics(7, np.stack([x, y, 0 * x], axis=1))

    figure = Figure(figsize=(12, 6), layout="constrained")
    grid = figure.subplots(3, len(fields), sharex=True, sharey=True)
    for row, order in zip(grid, (2, 4, 7), strict=True):
        channels = (order + 1) ** 2
        for axes, (name, field) in zip(row, fields.items(), strict=True):
            pressure = (2 * (field[:channels] * carrier.conj()).mean(axis=1) @ modes[:channels]).real
            shown = axes.imshow(
                pressure.reshape(120, 120), cmap="RdBu_r", vmin=-1.2, vmax=1.2, origin="lower", extent=(-0.4, 0.4) * 2
            )
            axes.set_title(name if field is truth else f"{name}, {error_db(field, truth[:channels]):.0f} dB", size=10)
        row[0].set_ylabel(f"Order {order}\ny in m")
    for axes in grid[-1]:
        axes.set_xlabel("x in m")
    figure.colorbar(shown, ax=grid, label="Sound pressure", shrink=0.6)
    figure.savefig(path, dpi=80)


def input_table(data: Path | None, trials: int) -> None:
    def simulated(sources: Callable[[np.random.Generator], np.ndarray]) -> list[tuple[np.ndarray, int]]:
        generators = [np.random.default_rng([2, seed]) for seed in range(trials)]
        return [(encode(sources(random), 3, random), RATE_HZ) for random in generators]

    inputs = {"Four tones": simulated(lambda _: tones(RATE_HZ))}
    if data:
        inputs["One talker"] = simulated(lambda random: talkers(data / "speech", 1, random, 2 * RATE_HZ))
        inputs["Four talkers"] = simulated(lambda random: talkers(data / "speech", 4, random, 2 * RATE_HZ))
        for path in sorted((data / "recordings/third-order-n3d").glob("*.wav")):
            samples, rate_hz = soundfile.read(path)
            inputs[path.stem] = [(samples.T, rate_hz)]
    settings = {method: ["--method", method] for method in METHODS} | {"banded, diffuse off": ["--diffuse", "off"]}
    rows = {
        name: [
            float(np.median([error_db(upscale(truth[:4], rate_hz, 3, *flags), truth) for truth, rate_hz in scenes]))
            for flags in settings.values()
        ]
        for name, scenes in inputs.items()
    }
    print_table("First to third order", list(settings), rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("-o", "--output", type=Path, required=True, help="the folder for the plots")
    parser.add_argument("--trials", type=int, default=9, help="sets of random directions per median")
    parser.add_argument(
        "--data",
        type=Path,
        default=os.environ.get("AMBIGRAD_DATA") or None,
        help="holds speech/ (16 kHz FLAC, a folder per speaker) and recordings/third-order-n3d/",
    )
    arguments = parser.parse_args()
    arguments.output.mkdir(parents=True, exist_ok=True)
    input_table(arguments.data, arguments.trials)
    error_curves(arguments.output / "upscaling-errors.png", arguments.trials)
    pressure_plots(arguments.output / "upscaling-pressure.png")


if __name__ == "__main__":
    main()
