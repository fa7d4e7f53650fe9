"""M-FOCUSS as the paper states it, on the samples of each window: the judge and the peer of our covariance form."""

import numpy as np

from .scenes import harmonics


def spiral(count: int) -> np.ndarray:
    """The program's dictionary of directions."""
    index = np.arange(count)
    z, azimuth = 1 - (2 * index + 1) / count, index * np.pi * (3 - np.sqrt(5))
    return np.stack([np.sqrt(1 - z * z) * np.cos(azimuth), np.sqrt(1 - z * z) * np.sin(azimuth), z], axis=1)


def focuss(window: np.ndarray, dictionary: np.ndarray, p: float, regularisation: float, tolerance: float) -> np.ndarray:
    """The plane waves, [direction][sample]."""
    identity = np.eye(len(window), dtype=window.dtype)

    def step(weights: np.ndarray) -> np.ndarray:
        gram = (dictionary * weights) @ dictionary.T
        return (dictionary * weights).T @ np.linalg.solve(
            gram + regularisation * gram.diagonal().mean() * identity, window
        )

    def weights_of(waves: np.ndarray) -> np.ndarray:
        energies = np.einsum("ij,ij->i", waves, waves)
        weights = (energies / energies.max()) ** (1 - p / 2)
        return np.where(weights > 1e-12, weights, 0)  # subnormal numbers would slow NumPy down

    waves = step(np.ones(dictionary.shape[1], window.dtype))
    for _ in range(19):
        waves, before = step(weights_of(waves)), waves
        if np.linalg.norm(waves - before) < tolerance * np.linalg.norm(before):
            break
    return step(weights_of(waves))


def upscale_directly(field: np.ndarray, order: int, length: int = 1024) -> np.ndarray:
    """With the defaults of `--method focuss`, in the precision of the field."""
    everything = harmonics(order, spiral(512)).astype(field.dtype)
    padded = np.pad(field, ((0, 0), (length // 2, length)))
    out = np.zeros((len(everything), padded.shape[1]), field.dtype)
    fade = np.sin(np.pi * (np.arange(length) + 0.5) / length) ** 2
    for start in range(0, padded.shape[1] - length + 1, length // 2):
        window = padded[:, start : start + length]
        if window.any():
            waves = focuss(window, everything[: len(field)], p=0.5, regularisation=1e-4, tolerance=1e-2)
            out[:, start : start + length] += fade * (everything @ waves)
    out[: len(field)] = padded
    return out[:, length // 2 : -length]
