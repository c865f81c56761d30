"""The SNR that three schemes need against the gain between the relays. It takes about half an hour.

Designs and thresholds are kept in the folder `interference`, so a second run only draws.
"""

from pathlib import Path

import matplotlib.pyplot as plt

import relaysim

GAINS = 0, 1, 2, 3, 4, 6, 9.14, 20
FOLDER = Path("interference")


def at_gain(name: str, gain: float) -> relaysim.Scenario:
    interference = {"topology.inter_relay_interference": True, "topology.g_rr": gain}
    return relaysim.Scenario.load(name, interference if gain else {})


def threshold(name: str, gain: float) -> float | None:
    scenario = at_gain(name, gain).replace({"frames": 3})
    (point,) = relaysim.threshold(scenario, ber=1e-4, max_frames=3, workers=1, store=FOLDER / "thresholds.db")
    return point.snr_db


def designed(gain: float) -> float | None:
    """The first SNR, in steps of 0.05 dB, at which ten real frames have no wrong bit."""
    if not (path := FOLDER / f"ldpc-cstc-{gain}.toml").exists():
        relaysim.design(at_gain("ldpc-cstc", gain), effort=0.2, progress=print).save(path)
    return relaysim.Scenario.load(path).snr_db


if __name__ == "__main__":
    FOLDER.mkdir(exist_ok=True)
    figure, axes = plt.subplots(figsize=(6.4, 5), layout="constrained")
    for name, marker in (("ldpc-cstc", "o"), ("ir-cstc-plus", "s"), ("ir-cstc", "^")):
        levels = [designed(gain) if name == "ldpc-cstc" else threshold(name, gain) for gain in GAINS]
        print(name, levels)
        axes.plot(GAINS, levels, marker=marker, label=name)
    gains = [0, 1, 2, 3, 4, 5, 6, 6.5, 7, 8, 9.14, 10, 12, 20]
    limits = [relaysim.capacity(at_gain("ldpc-cstc", gain), [-11]).limit_snr_db for gain in gains]
    axes.plot(gains, [each["dcmc_lower"] for each in limits], "k--", label="limit if relays send the whole message")
    axes.plot(gains, [each["dcmc_upper"] for each in limits], "k-", label="cut-set limit")
    axes.set(xlabel="Gain between the relays, $G_{rr}$", ylabel="SNR needed (dB)")
    axes.grid(alpha=0.3)
    figure.legend(loc="outside lower center", ncols=2, frameon=False)
    figure.savefig("interference.png", dpi=130)
