"""The codes of LTE and 5G, through `relaysim.phy`."""

import itertools

import numpy as np
import pytest

from phy.standards.common import table, with_crc
from phy.standards.nr_ldpc import NrLdpcChain, _encoder
from relaysim import InputError, phy
from tests.oracles.shared import needs_outside_files, vectors

MODULATIONS = {1: "bpsk", 2: "qpsk", 4: "16qam", 6: "64qam", 8: "256qam"}


@needs_outside_files
@pytest.mark.filterwarnings("ignore:.*cannot decode")
def test_every_known_answer():
    for row, message, word in vectors("nr_ldpc"):
        keys = {"coded_bits": row["n"], "modulation": MODULATIONS[row["bits_per_symbol"]]}
        code = phy.code("nr-ldpc", row["k"], redundancy_version=row["rv"], **keys)
        assert (code.figures["base_graph"], code.figures["lifting"]) == (row["base_graph"], row["z"])
        assert np.array_equal(code.encode(message), word), row
    for name, file in (("lte-turbo", "lte_turbo"), ("nr-polar", "nr_polar_uplink")):
        for row, message, word in vectors(file):
            assert np.array_equal(phy.code(name, row["k"], coded_bits=row["n"]).encode(message), word), row


@pytest.mark.parametrize(("graph", "columns", "rows"), [(1, 22, 46), (2, 10, 42)])
def test_every_lifting_of_5g_meets_its_checks(graph, columns, rows, rng):
    entries = table(f"nr_ldpc_bg{graph}")
    for shift_set, size in table("nr_ldpc_lifting").tolist():
        encoder = _encoder.__wrapped__(graph, size, rows, columns * size)
        word = encoder.encode(rng.integers(0, 2, (1, columns * size)), np.arange(encoder.size)).reshape(-1, size)
        sums = np.zeros((rows, size), int)
        for row, column, shift in entries[:, [0, 1, 2 + shift_set]]:
            sums[row] += np.roll(word[column], -shift)
        assert not (sums % 2).any(), size


def test_a_long_frame_is_cut_into_blocks_with_their_crcs(rng):
    bits = rng.integers(0, 2, (1, 16_896), np.uint8)
    chain = NrLdpcChain(16_896, 30_002, 2)
    pieces = with_crc(with_crc(bits, "24A").reshape(3, -1), "24B")
    each = [
        NrLdpcChain(5664, n, 2, graph=1).encode(own[None])
        for own, n in zip(pieces, (10_000, 10_000, 10_002), strict=True)
    ]
    assert np.array_equal(chain.encode(bits), np.hstack(each))


def test_lte_reads_its_circular_buffer_as_its_standard_describes(rng):
    bits = rng.integers(0, 2, 40)
    streams = [[None] * 20 + phy.code("lte-turbo", 40).encode(bits)[n::3].tolist() for n in range(3)]
    columns = [0, 16, 8, 24, 4, 20, 12, 28, 2, 18, 10, 26, 6, 22, 14, 30]
    columns += [column + 1 for column in columns]
    v = [[streams[n][(columns[k // 2] + 32 * (k % 2) + (n == 2)) % 64] for k in range(64)] for n in range(3)]
    buffer = v[0] + [bit for pair in zip(v[1], v[2], strict=True) for bit in pair]
    for version in range(4):
        sent = [bit for bit in (3 * buffer)[2 * (24 * version + 2) :] if bit is not None][:150]
        assert phy.code("lte-turbo", 40, coded_bits=150, redundancy_version=version).encode(bits).tolist() == sent


@pytest.mark.parametrize(
    ("name", "bits", "keys"),
    [
        ("nr-ldpc", 1, {"coded_bits": 30}),
        ("nr-ldpc", 300, {"code_rate": "8/9", "modulation": "256qam", "decoder": "min-sum", "order": "flooding"}),
        ("nr-ldpc", 100, {"coded_bits": 2001, "modulation": "16qam", "transport_crc": True}),
        ("nr-ldpc", 8501, {}),
        ("ldpc", None, {"decoder": "min-sum"}),
        ("lte-turbo", 45, {}),
        ("lte-turbo", 6201, {"code_rate": 0.75, "decoder": "max-log"}),
        ("nr-polar", 20, {"coded_bits": 31}),
        ("nr-polar", 64, {"coded_bits": 200, "list_size": 1}),
        ("nr-polar", 361, {"coded_bits": 1101, "list_size": 32}),
    ],
)
def test_the_checklist_of_a_decoder(name, bits, keys, rng):
    code, modulation = phy.code(name, bits, **keys), keys.get("modulation", "bpsk")
    messages = rng.integers(0, 2, (3, code.frame_bits))
    words = code.encode(messages)
    assert np.array_equal(code.encode(messages[1].astype(bool).tolist()), words[1])
    assert np.array_equal(words[0] ^ words[1], code.encode(messages[0] ^ messages[1]))
    for size in (5, 1e3, 1e13, np.inf):
        assert np.array_equal(code.decode(size * (1 - 2.0 * words)), messages)
    for llrs in (0.0 * words[0], rng.normal(0, 1e-4, words.shape), rng.normal(0, 1e9, words.shape)):
        assert code.decode(llrs).shape[-1] == code.frame_bits
        assert all(np.isfinite(each).all() for each in code.soft(llrs) if each is not None)
    if modulation != "16qam":
        llrs = phy.demodulate(phy.awgn(phy.modulate(words, modulation), 35, 1), 35, modulation)
        assert np.array_equal(code.soft(llrs)[0] < 0, messages)


@pytest.mark.parametrize("name", ["nr-ldpc", "lte-turbo"])
def test_new_redundancy_does_better_than_repeating(name, rng):
    code = phy.code(name, 400, code_rate=0.8)
    bits = rng.integers(0, 2, (60, 400))

    def heard(version):
        return phy.demodulate(phy.awgn(phy.modulate(code.encode(bits, version)), -1.8, rng), -1.8)

    repeated, fresh = code.decode(heard(0) + heard(0)), code.decode({0: heard(0), 1: heard(1)})
    assert (fresh != bits).any(axis=1).mean() < 0.2 < 0.6 < (repeated != bits).any(axis=1).mean()


def test_qam_has_the_standards_labels():
    bits = np.array(list(itertools.product((0, 1), repeat=8)))
    s = 1 - 2 * bits.T
    real, imaginary = (s[n] * (8 - s[n + 2] * (4 - s[n + 4] * (2 - s[n + 6]))) / 170**0.5 for n in (0, 1))
    symbols = phy.modulate(bits, "256qam")
    assert symbols[:, 0] == pytest.approx(real + 1j * imaginary)
    assert np.array_equal(phy.demodulate(2j * symbols, 40, "256qam", channel=2j) < 0, bits)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda code: code.encode([0, 1]), r"\(40,\) or \(trials, 40\)"),
        (lambda code: code.encode([2] * 40), "0 or 1"),
        (lambda code: code.decode(code.encode([1] * 40)), "look like bits"),
        (lambda code: code.decode(code.encode([1] * 40) * 1.0), "look like bits"),
        (lambda code: code.decode([np.nan] * 80), "NaN"),
        (lambda code: code.decode([1j] * 80), "real"),
    ],
)
def test_a_wrong_array_is_refused(call, message):
    with pytest.raises(ValueError, match=message):
        call(phy.code("nr-ldpc", 40))


@pytest.mark.parametrize(
    ("name", "bits", "keys", "message"),
    [
        ("nr-polar", 12, {}, "frame_bits.*20 to 1706"),
        ("nr-polar", 100, {"code_rate": 1}, "scheme.code_rate.*111"),
        ("nr-ldpc", 100, {"coded_bits": 99}, "scheme.coded_bits"),
        ("lte-turbo", 100, {"code_rate": "half"}, "2/3"),
        ("ldpc", None, {"coded_bits": 2000}, "sends 1024"),
        ("ideal", 100, {}, "no single code"),
    ],
)
def test_a_code_that_cannot_be_is_refused(name, bits, keys, message):
    with pytest.raises(InputError, match=message):
        phy.code(name, bits, **keys)
