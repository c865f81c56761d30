"""Whole frames, everything included, beside the peers' decoders alone."""

from collections import Counter
from typing import Any
from unittest import mock

import peers
from decoder import channel_llrs, require_agreement
from report import ROUNDS, meets

from phy.codes.convolutional import convolutional_code
from phy.trellis.decoder import Decoder
from relaysim import Scenario, run, sweep

# By number of states. IT++ gets the rate-1/2 mother code for an IRCC pass, which is less work than the IRCC's.
_CODES = {2: ("3", "2"), 4: ("7", "5"), 8: ("13", "15"), 16: ("31", "27")}


def ir_cstc_beside_itpp() -> bool:
    return meets("A whole Ir-CSTC frame, times as fast as IT++'s passes", _itpp_ratios("ir-cstc"), at_least=100)


def ldpc_cstc_beside_ir_cstc() -> bool:
    ours = Scenario.load("ldpc-cstc", {"snr_db": -10.8, "topology.inter_relay_interference": True})
    times = [[peers.timed(lambda own=own: run(own))[0] / 8 for own in (ours, "ir-cstc")] for _ in range(ROUNDS + 1)][1:]
    print("  A frame takes {:.2f} s, and one of ir-cstc {:.2f} s".format(*times[-1]))
    return meets("An ldpc-cstc frame with interference, over one of ir-cstc", [a / b for a, b in times], at_most=2)


def dseccc_id_beside_itpp() -> bool:
    return meets("A whole DSECCC-ID frame, times as fast as IT++'s passes", _itpp_ratios("dseccc-id"), at_least=50)


def _itpp_ratios(preset: str) -> list[float]:
    scenario, ratios = Scenario.load(preset, {"frames": 8}), []
    passes = _passes_of(scenario)
    for _ in range(ROUNDS):
        theirs = 0.0
        for (states, steps), count in passes.items():
            llrs = channel_llrs(convolutional_code(_CODES[states], steps, terminated=False))
            theirs += count * peers.itpp(_CODES[states], llrs)[0]
        ours, _ = peers.timed(lambda: run(scenario))
        ratios.append(theirs / ours)
    each = ", ".join(
        f"{count / 8:.0f} over {steps:,} steps of {states} states" for (states, steps), count in passes.items()
    )
    print(f"  A frame takes {ours / 8:.3f} s. Its passes: {each}")
    return ratios


def _passes_of(scenario: Scenario) -> Counter[tuple[int, int]]:
    passes: Counter[tuple[int, int]] = Counter()
    decode = Decoder.saturating

    def counted(decoder: Decoder, *args: Any, **kwargs: Any) -> Any:
        passes[decoder.trellis.states, decoder.info.bits] += 1
        return decode(decoder, *args, **kwargs)

    with mock.patch.object(Decoder, "saturating", counted):
        run(scenario)
    return passes


def disc_beside_komm() -> bool:
    code, decode = convolutional_code(("5", "7"), 130, recursive=False), peers.komm(("5", "7"), 130)
    batches = [channel_llrs(code, trials) for trials in (256, 1024, 4096)]
    require_agreement(code.decode(batches[0]).info, decode(batches[0])[1])
    frames, ratios = 200_000, []
    sweep("disc", max_frames=10_000, workers=1)
    for _ in range(ROUNDS):
        theirs = max(len(llrs) / decode(llrs)[0] for llrs in batches)
        ours = frames / peers.timed(lambda: sweep("disc", max_errors=frames, max_frames=frames, workers=1))[0]
        ratios.append(ours / theirs)
    print(f"  Frames a second: {ours:,.0f}, and komm's decoder {theirs:,.0f}")
    return meets("A whole DISC sweep point, times as fast as komm's decoder", ratios, at_least=4)
