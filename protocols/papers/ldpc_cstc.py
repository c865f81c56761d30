"""Ir-CSTC's network with a protograph LDPC code, of which the source and the relay each send a part."""

from collections.abc import Iterator
from functools import cached_property
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from phy.arrays import Bits, Llrs
from phy.codes.evidence import Evidence
from phy.codes.interleaver import Interleaver
from phy.codes.iteration import Decided
from phy.ldpc.annealing import CORE_DEGREE
from phy.ldpc.decoder import Decoder
from phy.ldpc.evolution import ITERATIONS_A_ROUND
from phy.ldpc.lifting import Lifted, joint_matrix, lifted
from phy.ldpc.protograph import Protograph, block_from, core_of
from phy.randomness import stream
from protocols.assembly.assembled import Assembled
from protocols.contracts.code import Code, Soft
from protocols.contracts.link_keys import LinkKeys
from protocols.contracts.use import Use
from protocols.keys.kinds import IterationLimit, Modulation

_FEWEST_BITS_A_COLUMN = 4  # With fewer, the CRC would crowd out the parity.

# From `relaysim design ldpc-cstc --set topology.inter_relay_interference=true`.
_SOURCE_CHECKS = """
0111111021111010000000000
3111211211011100000000000
0111011101210110000000000
0010102100000001000000000
1011100000000000100000000
1010100001001000010000000
2011000100000000001000000
0000000131001000000100000
1010010000001000000010000
3000000100000100000001000
2010101010001000000000100
1200000100002000000000010
0002002100001000000000001
"""
_RELAY_CHECKS = """
100000010010110000000000000000000000
200000000000110000000000000000000000
200000000100001000000000000000000000
200000010001000100000000000000000000
200001010000000010000000000000000000
010000101000100001000000000000000000
010010010000200000100000000000000000
210000000100000000010000000000000000
300000000000000000101000000000000000
200100000000000000000100000000000000
110000001000100010000010000000000000
200000000000000110000001000000000000
100000000000100110000000100000000000
100010001100000010000000010000000000
200000101000000000000000001000000000
100100101000000100000000000100000000
200000100000000100000000000010000000
100000011000000000100000000001000000
100010020000100000000000000000100000
010100021000000000000000000000010000
000100100200000010000000000000001000
000110110100100000000000000000000100
100010000100000100000000000000000010
300000000000000010000000000000000101
"""


def _as_rows(value: Any) -> Any:
    """A row can also be a list of numbers, or have spaces; and all rows can be lines of one text."""
    rows = value.strip().splitlines() if isinstance(value, str) else value
    if not isinstance(rows, list | tuple) or not all(isinstance(row, str | list | tuple) for row in rows):
        raise ValueError('give a list of rows, each in quotes, such as "2011001"')
    if any(len(str(entry)) > 1 for row in rows for entry in row):
        raise ValueError("each entry of a row is one digit")
    return ["".join("".join(map(str, row)).split()) for row in rows]


def _checked(rows: tuple[str, ...]) -> tuple[str, ...]:
    block_from(rows)
    return rows


Checks = Annotated[tuple[str, ...], BeforeValidator(_as_rows), AfterValidator(_checked)]


class _Part(Code):
    """One node's codeword."""

    is_linear = True

    @property
    def part(self) -> Lifted:
        return vars(self)["part"]

    @cached_property
    def decoder(self) -> Decoder:
        return Decoder(self.part.matrix, patience=self.stall)

    @property
    def stall(self) -> int:
        """Iterations without progress, after which a frame is given up. Short frames often wander, and then decode."""
        return max(24, round(12_000 / self.info_bits**0.5))

    @property
    def length(self) -> int:
        return self.part.length

    def encode(self, bits: Bits) -> Bits:
        return self.part.encode(bits)

    def decode(self, llrs: Llrs, state: Any = None) -> Soft:
        posteriors, state = self.decoder.step(self.part.columns_of(llrs), state, ITERATIONS_A_ROUND, self.info_bits)
        return Soft(posteriors, self.part.sent_of(self.decoder.extrinsic(state)), state)

    def interleaver(self, version: int) -> Interleaver | None:
        """Without one, a column would meet only one column of the other signal, or one kind of a symbol's bits."""
        if self.channel_interleaver or not (version or self.constellation.bits > 2):
            return super().interleaver(version)
        column = self.part.copies * self.part.lifting
        return Interleaver.shuffling_rows(self.length, column, stream(self.setting.seed, "columns", version))


def _with_default(key: str, default: Any) -> Any:
    return Field(default, description=Code.model_fields[key].description)


def _type_of(key: str) -> Any:
    field = LinkKeys.model_fields[key]
    return Annotated[field.annotation, *field.metadata]


class LdpcCstcCode(_Part):
    relaying: _type_of("relaying") = _with_default("relaying", "selective")  # type: ignore[valid-type]
    detector: _type_of("detector") = _with_default("detector", "subtract")  # type: ignore[valid-type]
    relay_detector: _type_of("relay_detector") = _with_default("relay_detector", "iterative")  # type: ignore[valid-type]
    crc_bits: Literal[0, 16, 32] = Field(16, description="A CRC of 0, 16 or 32 bits. It makes the slots no longer.")
    modulation: Modulation = "qpsk"
    iterations: IterationLimit = Field(
        200, description="The most, layered. A frame stops once all its checks are met, or it has stalled."
    )
    source_checks: Checks = Field(
        _SOURCE_CHECKS,  # type: ignore[arg-type]
        description="The source's rows of the protograph, in which a digit counts edges. The message's columns come"
        " first, and then a parity column for each row.",
    )
    relay_checks: Checks = Field(
        _RELAY_CHECKS,  # type: ignore[arg-type]
        description="The same for the relays, which send only their parity columns.",
    )
    punctured_columns: int = Field(1, ge=0, description="The first columns of the message, which nobody sends.")

    @model_validator(mode="after")
    def _is_one_graph(self) -> Self:
        graph = self.graph
        if (message := graph.relay.shape[1] - len(graph.relay)) != graph.message:
            raise ValueError(f"source_checks have {graph.message} columns of message, and relay_checks {message}")
        if graph.punctured >= min(graph.message, len(graph.source)):
            raise ValueError("punctured_columns must be fewer than the message's columns, and than the source's rows")
        return self

    def doubts(self) -> Iterator[str]:
        source = self.graph.source
        if len(light := np.flatnonzero(source[: core_of(source), : self.graph.message].sum(axis=0) < CORE_DEGREE)):
            yield (
                f"scheme.source_checks: column {light[0] + 1} has fewer than {CORE_DEGREE} edges in the first"
                f" {core_of(source)} rows, which can leave an error floor"
            )

    @property
    def graph(self) -> Protograph:
        return Protograph(block_from(self.source_checks), block_from(self.relay_checks), self.punctured_columns)

    @property
    def part(self) -> Lifted:
        return self._parts[0]

    @property
    def detector_turns(self) -> tuple[int, int]:
        return -(-self.iterations // ITERATIONS_A_ROUND), self.stall // ITERATIONS_A_ROUND

    @property
    def figures(self) -> dict[str, Any]:
        graph = self.graph
        return {
            "edges_a_bit": round(graph.edges / graph.message, 2),
            "relayed_share": round(graph.relayed / graph.message, 3),
        }

    def relay_version(self, relay: str) -> int:
        return 1

    def version(self, number: int) -> Code:
        return self._relayed if number else self

    def decide(self, heard: Evidence) -> Decided:
        (source, relay), decoder = self._parts, self.decoder
        llrs = source.columns_of(heard.llrs())
        if heard.versions:
            relayed = relay.columns_of(heard.versions[1].llrs())[:, relay.message * relay.lifting :]
            llrs, decoder = np.concatenate([llrs, relayed], axis=1), self._joint_decoder
        return decoder.decide(llrs, self.iterations, self.info_bits)

    @cached_property
    def _joint_decoder(self) -> Decoder:
        return Decoder(joint_matrix(*self._parts), patience=self.stall)

    @cached_property
    def _relayed(self) -> Code:
        keys = self.model_dump(include={"name", "modulation", "channel_interleaver"})
        code = _Part(**keys).built_for(self.setting)
        vars(code)["part"] = self._parts[1]
        return code

    @cached_property
    def _parts(self) -> tuple[Lifted, Lifted]:
        graph, message_bits = self.graph, self.info_bits - self.crc_bits
        if message_bits < (fewest := _FEWEST_BITS_A_COLUMN * graph.message):
            raise ValueError(f"frame_bits: {self.name} needs at least {fewest}, not {message_bits}")
        of_source, of_relay = (message_bits * columns // graph.message for columns in graph.sent)
        return lifted(graph, self.info_bits, (of_source, of_relay), stream(self.setting.seed, "lifting"))


class LdpcCstc(Assembled[LdpcCstcCode]):
    """A relay's codeword may leave a part of the message out, so it cannot serve a further hop."""

    parameters_type = LdpcCstcCode
    relay_counts = range(17)
    protocols = ("successive", "half-duplex")
    gives_soft_output = True
    takes_any_network = False

    def doubts(self) -> Iterator[str]:
        graph = self.code.graph
        if graph.relayed < graph.message and not self.setting.network.has_edge(*self.setting.flows[0][:2]):
            yield (
                "scheme.relay_checks leave a part of the message to the direct link, but there is none, so no frame"
                " can decode; `relaysim design` finds checks for this network"
            )

    def check(self, use: Use) -> None:
        super().check(use)
        of_source, of_relay = self.code.graph.sent
        if self.protocol.has_equal_slots and of_source != of_relay:
            raise ValueError(
                f"scheme.relay_checks: the relays send {of_relay} columns and the source {of_source}, but they share"
                " their slots; make the numbers equal"
            )
