"""Arrays against outside tools: sofar reads the SOFA files that we write and we read its, and a source that NumPy or
pyroomacoustics recorded with an array is encoded where it was."""

import json
import os
import subprocess
import tempfile

import numpy as np
import pyroomacoustics as pra
import sofar
import soundfile

RATE, SPEED = 24000, 343
random = np.random.default_rng(2)
MICROPHONES = np.array([[3, 2, 2.5], [2, -3, -2], [-3, 2.5, -1.5], [-2, -2, 3]]) / 100


def ambigrad(line):
    command = [os.environ["AMBIGRAD_PROGRAM"], *line.split(), "--json"]
    return json.loads(subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout)


def unit(azimuth, elevation):
    azimuth, elevation = np.radians(azimuth), np.radians(elevation)
    return np.stack([np.cos(azimuth) * np.cos(elevation), np.sin(azimuth) * np.cos(elevation), np.sin(elevation)], -1)


def write_array(name, microphones, **more):
    with open(name, "w") as file:
        json.dump({"microphones": np.asarray(microphones).tolist(), **more}, file)


def ratio_db(ideal, estimate):
    return 10 * np.log10(np.sum(ideal**2) / np.sum((ideal - estimate) ** 2))


def check_written_sofa():
    ambigrad("array array.json -o ours.sofa")
    ours = sofar.read_sofa("ours.sofa", verbose=False)
    ours.verify(issue_handling="raise")
    times = (np.arange(ours.Data_IR.shape[2]) + ours.Data_Delay.flat[0]) / ours.Data_SamplingRate
    leads = unit(*ours.SourcePosition.T[:2]) @ ours.ReceiverPosition.reshape(4, 3).T / SPEED
    for hz in (70, 1234, 19000):
        assert np.abs(ours.Data_IR @ np.exp(-2j * np.pi * hz * times) - np.exp(2j * np.pi * hz * leads)).max() < 2e-3


def write_measurement(name, microphones):
    """As a lab might: rings that crowd the poles, Cartesian places, 44.1 kHz, and a latency in two parts."""
    directions = unit(*np.meshgrid(np.arange(0, 360, 12), np.arange(-84, 85, 12))).reshape(-1, 3)
    theirs = sofar.Sofa("GeneralFIR")
    delays = np.arange(len(microphones))[None] % 3 * 5.0
    offsets = np.arange(160) - 70 + (delays + directions @ microphones.T / SPEED * 44100)[..., None]
    theirs.Data_IR = np.sinc(offsets) * np.cos(np.pi / 2 * np.clip(offsets / 40, -1, 1)) ** 4
    theirs.Data_Delay, theirs.Data_SamplingRate = delays, 44100
    theirs.SourcePosition, theirs.ReceiverPosition = 1.5 * directions, microphones
    theirs.SourcePosition_Type, theirs.SourcePosition_Units = "cartesian", "metre"
    sofar.write_sofa(name, theirs)


def record_plane_wave(microphones, direction, low_hz, high_hz):
    """Writes in.wav, and returns the sound at the origin."""
    hz = np.fft.rfftfreq(RATE, 1 / RATE)
    noise = np.fft.irfft(np.fft.rfft(random.normal(0, 0.1, RATE)) * ((hz > low_hz) & (hz < high_hz)))
    sound = noise * np.hanning(RATE)
    shifts = np.exp(2j * np.pi * hz * (microphones @ direction / SPEED)[:, None])
    soundfile.write("in.wav", np.fft.irfft(np.fft.rfft(sound) * shifts).T, RATE, "FLOAT")
    return sound


def check_static_encoder():
    write_measurement("theirs.sofa", MICROPHONES)
    for array, angles in (("array.json", (130, -35)), ("theirs.sofa", (-60, 50))):
        direction = unit(*angles)
        ideal = np.outer(record_plane_wave(MICROPHONES, direction, 100, 700), [1, *direction[[1, 2, 0]]])
        ambigrad(f"encode in.wav --array {array} --method static --max-gain 60 -o out.wav")
        ratio = ratio_db(ideal, soundfile.read("out.wav")[0])
        print(f"{array}: {ratio:.1f} dB")
        assert ratio > 15


def check_second_order():
    microphones = random.uniform(-0.05, 0.05, (20, 3))
    write_array("many.json", microphones)
    x, y, z = direction = unit(40, 20)
    harmonics = [
        1,
        y,
        z,
        x,
        *(3**0.5 * np.array([x * y, y * z, (3 * z * z - 1) / 12**0.5, x * z, (x * x - y * y) / 2])),
    ]
    ideal = np.outer(record_plane_wave(microphones, direction, 300, 900), harmonics)
    ambigrad("encode in.wav --array many.json --method static --order 2 --max-gain 60 -o out.wav")
    ratio = ratio_db(ideal, soundfile.read("out.wav")[0])
    print(f"second order: {ratio:.1f} dB")
    assert ratio > 20


def main():
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        write_array("array.json", MICROPHONES)
        check_written_sofa()
        check_static_encoder()
        check_second_order()


if __name__ == "__main__":
    main()
