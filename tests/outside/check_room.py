"""The room simulator: early reflections against pyroomacoustics, and reverberation times by Schroeder's method."""

import os
import subprocess

import numpy as np
import pyroomacoustics as pra
from scipy import signal

RATE = 24000
ROOMS = {"small": (2, 2.5, 2.2), "usual": (6, 5, 3), "large": (25, 18, 10), "flat": (20, 20, 2.5), "long": (30, 2.5, 3)}
random = np.random.default_rng(1)


def simulate(server, size, source, receiver, times, early_s=0.0):
    server.stdin.write((" ".join(map(str, [*size, *source, *receiver, *times, RATE, early_s])) + "\n").encode())
    server.stdin.flush()
    count = int(np.frombuffer(server.stdout.read(8), np.int64)[0])
    return np.frombuffer(server.stdout.read(4 * count), np.float32).reshape(4, -1).astype(float)


def places(size):
    """A source and a receiver, a metre apart or more."""
    while True:
        pair = random.uniform(0.1, 0.9, (2, 3)) * size
        if np.linalg.norm(pair[0] - pair[1]) > 1:
            return pair


def reverberation_time(response):
    decay = np.cumsum(response[::-1] ** 2)[::-1]
    fitted = np.flatnonzero((decay < decay[0] * 10**-0.5) & (decay > decay[0] * 10**-3.5))
    return -60 / np.polyfit(fitted / RATE, 10 * np.log10(decay[fitted]), 1)[0]


def check_early_reflections(server, size):
    """The dipoles are judged by the differences between close omnidirectional receivers."""
    (source, receiver), (x, y, z), step = places(size), size, 0.004
    absorption = 1 - np.exp(-24 * np.log(10) * x * y * z / (343 * 2 * (x * y + y * z + z * x) * 0.6))
    room = pra.ShoeBox(size, fs=RATE, materials=pra.Material(absorption), max_order=14, air_absorption=False)
    room.set_sound_speed(343)
    offsets = np.vstack([np.zeros(3), np.eye(3)[[1, 2, 0]] * step, np.eye(3)[[1, 2, 0]] * -step])
    room.add_source(source).add_microphone_array((receiver + offsets).T).compute_rir()
    lead = pra.constants.get("frac_delay_length") // 2
    length = int((np.linalg.norm(source - receiver) / 343 + 0.03) * RATE)
    theirs = np.array([response[0][lead : lead + length] for response in room.rir])
    ours = simulate(server, size, source, receiver, [0.6] * 7, early_s=0.04)[:, : length + 1]
    slopes = (theirs[1:4] - theirs[4:]) / (2 * step) * 343 / RATE
    pairs = [(ours[0, :length], theirs[0], 8000), (np.gradient(ours[1:], axis=1)[:, :length], slopes, 700)]
    errors = []
    for own, wanted, top_hz in pairs:
        own, wanted = signal.sosfilt(signal.butter(8, top_hz, fs=RATE, output="sos"), [own, wanted])
        errors.append(10 * np.log10(np.sum((own - wanted) ** 2) / np.sum(wanted**2)))
    assert errors[0] < -45 and errors[1] < -25, (size, errors)
    return errors


def check_octaves(server):
    times = np.array([0.9, 0.8, 0.7, 0.6, 0.5, 0.4, 0.3])
    responses = [simulate(server, ROOMS["usual"], *places(ROOMS["usual"]), times)[0] for _ in range(8)]
    found = []
    for centre in 125 * 2 ** np.arange(7):
        octave = signal.butter(4, [centre / 2**0.5, centre * 2**0.5], "band", fs=RATE, output="sos")
        found.append(np.mean([reverberation_time(signal.sosfilt(octave, response)) for response in responses]))
    print("octaves, measured over asked:", np.round(found / times, 2))
    assert np.all(abs(found / times - 1) < 0.15)


def main():
    pra.constants.set("rir_hpf_enable", False)
    program = os.path.join(os.environ["AMBIGRAD_BUILD"], "room-response")
    with subprocess.Popen([program], stdin=subprocess.PIPE, stdout=subprocess.PIPE) as server:
        for name, size in ROOMS.items():
            omni, dipoles = check_early_reflections(server, size)
            times = [0.2, 0.3, 0.5, 1, 2] * 6
            ratios = [reverberation_time(simulate(server, size, *places(size), [t] * 7)[0]) / t for t in times]
            print(f"{name}: early errors {omni:.0f}, {dipoles:.0f} dB; times {min(ratios):.2f} to {max(ratios):.2f}")
            assert min(ratios) > 0.85 and max(ratios) < 1.15
        check_octaves(server)


if __name__ == "__main__":
    main()
