"""The peers. None is a dependency; `MissingPeer` says how to get one."""

import subprocess
import tempfile
import time
from collections.abc import Callable
from functools import cache
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np

from phy.arrays import Llrs, Reals

_SIONNA = "Sionna: pip install torch==2.13.0, and then sionna-no-rt"
Polynomials = tuple[str, str]
Timed = tuple[float, Reals]
"""Seconds, and the LLRs of the information bits."""


class MissingPeer(Exception):
    pass


def itpp(polynomials: Polynomials, llrs: Llrs) -> Timed:
    """`SISO::rsc` with logMAP, on one unterminated frame. Its LLRs are extrinsic."""
    folder = Path(_itpp_folder("siso").name)
    llrs.astype(float).tofile(folder / "in")
    command = [folder / "siso", *polynomials, folder / "in", folder / "out"]
    return float(subprocess.run(command, check=True, capture_output=True).stdout), np.fromfile(folder / "out")


def itpp_ldpc(ones: Any, iterations: int, llrs: Llrs) -> Timed:
    """`LDPC_Code::bp_decode`, which floods, on a sparse matrix. It gives the a-posteriori LLRs of all bits."""
    folder = Path(_itpp_folder("ldpc").name)
    sides = [np.split(each.indices + 1, each.indptr[1:-1]) for each in (ones.tocsc(), ones)]
    weights = [list(map(len, side)) for side in sides]
    lines = [ones.shape[::-1], map(max, weights), *weights, *sides[0], *sides[1]]
    (folder / "alist").write_text("".join(" ".join(map(str, line)) + "\n" for line in lines), "utf-8")
    llrs.astype(float).tofile(folder / "in")
    command = [folder / "ldpc", folder / "alist", str(iterations), folder / "in", folder / "out"]
    seconds = float(subprocess.run(command, check=True, capture_output=True).stdout)
    return seconds, np.fromfile(folder / "out").reshape(llrs.shape)


def sionna_standard(name: str, k: int, n: int) -> tuple[Callable[[Any], Any], Callable[[Llrs], Timed]]:
    """Its encoder and decoder: 20 flooding iterations, 8 of MAP, or a list of 8."""
    torch, fec = _imported("torch", _SIONNA), _imported("sionna.phy.fec", _SIONNA)
    torch.set_num_threads(1)
    if name == "nr-ldpc":
        decoder = fec.ldpc.LDPC5GDecoder(encoder := fec.ldpc.LDPC5GEncoder(k, n), num_iter=20)
    elif name == "nr-polar":
        decoder = fec.polar.Polar5GDecoder(encoder := fec.polar.Polar5GEncoder(k, n), dec_type="SCL", list_size=8)
    else:
        decoder = fec.turbo.TurboDecoder(
            encoder := fec.turbo.TurboEncoder(constraint_length=4, terminate=True), num_iter=8
        )

    def decode(llrs: Llrs) -> Timed:
        with torch.no_grad():
            seconds, bits = timed(lambda: decoder(torch.from_numpy(-llrs)))
        return seconds, bits.numpy()

    return lambda bits: encoder(torch.from_numpy(bits.astype(np.float32))).numpy(), decode


def sionna_fades(model: str, spread: float | None, subcarriers: int, spacing_hz: float) -> Callable[[int], Any]:
    """From a number of frames to a tensor of (frames, subcarriers), for a profile of 3GPP's."""
    channel = _imported("sionna.phy.channel", _SIONNA)
    _imported("torch", _SIONNA).set_num_threads(1)
    line = _imported("sionna.phy.channel.tr38901", _SIONNA).TDL(model, spread, carrier_frequency=3.5e9)
    frequencies = channel.subcarrier_frequencies(subcarriers, spacing_hz)
    return lambda frames: channel.cir_to_ofdm_channel(frequencies, *line(frames, 1, spacing_hz)).reshape(frames, -1)


def sionna_ofdm_link(k: int, n: int, spread: float, subcarriers: int, spacing_hz: float) -> Callable[[int, float], int]:
    """The wrong ones among some frames at an SNR in dB: 5G LDPC, an interleaver and QPSK on TDL-A taps that last.

    It is Sionna's shortest way, with one response for a frame and no resource grid.
    """
    torch, phy = _imported("torch", _SIONNA), _imported("sionna.phy", _SIONNA)
    phy.config.seed = 0
    encoder, draw = phy.fec.ldpc.LDPC5GEncoder(k, n), sionna_fades("A", spread, subcarriers, spacing_hz)
    decoder, source, noise = (
        phy.fec.ldpc.LDPC5GDecoder(encoder, num_iter=20),
        phy.mapping.BinarySource(),
        phy.channel.AWGN(),
    )
    mapper, demapper = phy.mapping.Mapper("qam", 2), phy.mapping.Demapper("app", "qam", 2)
    order = torch.from_numpy(np.random.default_rng(0).permutation(n))

    def wrong_frames(frames: int, snr_db: float) -> int:
        with torch.no_grad():
            bits, variance = source([frames, k]), 10 ** (-snr_db / 10)
            fades = draw(frames).repeat(1, n // 2 // subcarriers)
            samples = noise(fades * mapper(encoder(bits)[:, order]), variance)
            llrs = demapper(samples / fades, variance / fades.abs() ** 2)
            return int((decoder(llrs[:, order.argsort()]) != bits).any(dim=1).sum())

    return wrong_frames


def sionna(polynomials: Polynomials) -> Callable[[Llrs], Timed]:
    """Its exact BCJR decoder of unterminated recursive frames. Its LLRs have the other sign."""
    torch, conv = _imported("torch", _SIONNA), _imported("sionna.phy.fec.conv", _SIONNA)
    torch.set_num_threads(1)
    digits = tuple(f"{int(polynomial, 8):b}" for polynomial in polynomials)
    decoder = conv.BCJRDecoder(gen_poly=digits, rsc=True, hard_out=False, algorithm="map")

    def decode(llrs: Llrs) -> Timed:
        tensor = torch.from_numpy(-llrs)
        with torch.no_grad():
            seconds, posterior = timed(lambda: decoder(tensor))
        return seconds, -posterior.numpy()

    return decode


def komm(polynomials: Polynomials, bits: int) -> Callable[[Llrs], Timed]:
    """Its BCJR decoder of terminated feed-forward frames. Its polynomials have D⁰ in the lowest bit."""
    module = _imported("komm", "komm: pip install komm")
    code = module.ConvolutionalCode([[int(f"{int(polynomial, 8):b}"[::-1], 2) for polynomial in polynomials]])
    decoder = module.BCJRDecoder(module.TerminatedConvolutionalCode(code, num_blocks=bits, mode="zero-termination"))
    return lambda llrs: timed(lambda: decoder.decode(llrs))


def timed(call: Callable[[], object], repeats: int = 1) -> tuple[float, object]:
    began = time.perf_counter()
    for _ in range(repeats):
        result = call()
    return (time.perf_counter() - began) / repeats, result


def _imported(name: str, advice: str) -> ModuleType:
    try:
        return import_module(name)
    except ImportError:
        raise MissingPeer(advice) from None


@cache
def _itpp_folder(program: str) -> tempfile.TemporaryDirectory[str]:
    folder, source = tempfile.TemporaryDirectory(), Path(__file__).with_name(f"itpp_{program}.cpp")
    try:
        subprocess.run(
            ["g++", "-O2", source, "-litpp", "-o", f"{folder.name}/{program}"], check=True, capture_output=True
        )
    except (OSError, subprocess.CalledProcessError):
        raise MissingPeer("IT++: apt-get install g++ libitpp-dev") from None
    return folder
