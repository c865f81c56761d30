"""Interleaved random space-time coding for multi-source cooperation (IR-STC), by Zhang and Hanzo."""

import math
from functools import partial
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field

from phy.arrays import Complexes
from phy.detection.chips import MAX_JOINT_CHIPS, cancel_chips, map_chips
from protocols.channels.classical import Nakagami
from protocols.contracts import schedules
from protocols.contracts.channel import Fading
from protocols.contracts.roles import DestinationRole, Genie, RelayRole
from protocols.contracts.scheme import Scheme
from protocols.contracts.setting import Setting
from protocols.keys.kinds import IterationLimit, Parameters, genies_of
from protocols.keys.needs import Needs, unless, when
from protocols.papers.ir_stc_code import ChipPlan
from protocols.papers.ir_stc_roles import Cooperator, MultiSourceReceiver
from topologies.network import SOURCE, Network, cluster

MAX_CHIPS = 5_000_000
_WITH_OTHERS = unless("scheme.nodes", 1)
_OVER_THE_AIR = unless("scheme.relaying", "perfect")
_FIXED = Needs(lambda use: use["scheme.intersource_offset_db"] is None, "without scheme.intersource_offset_db")


class IrStcParameters(Parameters):
    nodes: int = Field(4, ge=1, le=16, description="N: the cooperating nodes. topology.relays stays 0.")
    sources: int | None = Field(None, ge=1, description="K: how many have frame_bits of their own. If not given, all.")
    relaying: Annotated[Literal["af", "sdf", "df", "ddf", "perfect"], _WITH_OTHERS] = Field(
        "df", description="What a node keeps of the others' chips. ddf is differential; perfect is a genie."
    )
    intersource_m: Annotated[float, _WITH_OTHERS, _OVER_THE_AIR] = Field(
        2.0, ge=0.5, le=1e9, description="The quasi-static Nakagami fading between nodes."
    )
    intersource_snr_db: Annotated[float, _WITH_OTHERS, _OVER_THE_AIR, _FIXED] = Field(
        20.0, ge=-100, le=120, description="The SNR between nodes."
    )
    intersource_offset_db: Annotated[float | None, _WITH_OTHERS, _OVER_THE_AIR] = Field(
        None, ge=-60, le=60, description="If given, the SNR between nodes is snr_db plus this, and not the above."
    )
    phase_error_degrees: Annotated[float, when("scheme.relaying", "af"), _WITH_OTHERS] = Field(
        0.0, description="For af: the destination's error in the phase between nodes."
    )
    outer_repetitions: int = Field(8, ge=1, le=1024, description="1/r₁: repetitions before a source's interleaver.")
    inner_repetitions: int = Field(1, ge=1, le=1024, description="1/r₂: repetitions after it.")
    layers: int = Field(4, ge=1, le=64, description="L: the chips that each node superimposes.")
    layer_amplitudes: Annotated[tuple[Annotated[float, Field(ge=1e-6, le=1e6)], ...], unless("scheme.layers", 1)] = (
        Field((), description="One for each layer; only their ratios count. Empty means equal.")
    )
    layer_phases_degrees: tuple[float, ...] = Field((), description="One for each layer. Empty means 180° · l / L.")
    spreading: Literal["random", "even", "layered"] = Field(
        "random",
        description="Where a bit's chips go. random: as the interleavers fall. even: equally to all nodes. layered:"
        " the same, and all in one layer.",
    )
    interleavers: Literal["embedded", "random"] = Field(
        "embedded", description="The paper's structured ones, or random."
    )
    detector: Literal["soft-sic", "adaptive-sic", "map"] = Field(
        "soft-sic",
        description="soft-sic: the paper's; Gaussian, chip by chip. adaptive-sic: it also measures its residual, which"
        f" the heaviest loads need. map: exact, for N · L up to {MAX_JOINT_CHIPS}.",
    )
    llr_limit: Annotated[float, unless("scheme.detector", "map")] = Field(
        10.0,
        gt=0,
        le=1000,
        description="Where both sic detectors clip each chip's LLR. With a high limit, errors rise with the SNR.",
    )
    iterations: IterationLimit = Field(30, description="Passes of the receiver; it makes them all.")


class IrStc(Scheme[IrStcParameters]):
    parameters_type = IrStcParameters
    takes_any_network = False

    def __init__(self, parameters: IrStcParameters, setting: Setting) -> None:
        super().__init__(parameters, setting)
        keys = parameters
        self.names = tuple(f"{SOURCE}{number}" for number in range(1, keys.nodes + 1))
        shape = keys.nodes, keys.sources or keys.nodes, keys.layers, keys.outer_repetitions, keys.inner_repetitions
        self.plan = ChipPlan(setting, *shape, keys.spreading, keys.interleavers)
        if self.plan.sources > keys.nodes:
            raise ValueError(f"scheme.sources: at most the {keys.nodes} of scheme.nodes can have data")
        if keys.detector == "map" and keys.nodes * keys.layers > MAX_JOINT_CHIPS:
            raise ValueError(f"scheme.detector: map needs nodes × layers of at most {MAX_JOINT_CHIPS}; lower one")
        if (chips := self.plan.sources * self.plan.chips) > MAX_CHIPS:
            raise ValueError(f"frame_bits: the sources would have {chips:,} chips together; the limit is {MAX_CHIPS:,}")
        self.layer_weights = self._layer_weights()

    def _layer_weights(self) -> Complexes:
        """The nodes share P₀, so that `snr_db` is the total that the destination receives."""
        keys = self.parameters
        for key in ("layer_amplitudes", "layer_phases_degrees"):
            if len(getattr(keys, key)) not in (0, keys.layers):
                raise ValueError(f"scheme.{key}: give one for each of the {keys.layers} scheme.layers, or none")
        amplitudes = np.array(keys.layer_amplitudes or np.ones(keys.layers))
        degrees = np.array(keys.layer_phases_degrees or 180 * np.arange(1, keys.layers + 1) / keys.layers)
        return amplitudes * np.exp(1j * np.radians(degrees)) / np.sqrt(keys.nodes * (amplitudes**2).sum())

    @property
    def genies(self) -> tuple[str, ...]:
        return genies_of(self.parameters.relaying)

    @property
    def message_bits(self) -> int:
        return self.plan.sources * self.setting.frame_bits

    def own_part(self, name: str) -> slice:
        first = self.names.index(name) * self.setting.frame_bits
        return slice(first, first + self.setting.frame_bits)

    def charged(self, frames: int) -> tuple[int, dict[str, float]]:
        """As in the paper, Phase II alone."""
        time = frames * self.airtime(self.names[0], self.plan.periods)
        return time, dict.fromkeys(self.names, time / len(self.names))

    def send_antennas(self, node: str) -> int:
        return 1

    @property
    def figures(self) -> dict[str, Any]:
        return {"throughput_with_phase_one": self.message_bits / self.on_the_air(self.schedule(1))[-1].end}

    def adapt_network(self, network: Network, snr: float) -> Network:
        keys = self.parameters
        if network.graph.get("is_in_metres"):
            raise ValueError("budget: the nodes of ir-stc have no positions; give snr_db or ebn0_db")
        if any(antennas > 1 for _, antennas in network.nodes(data="antennas")):
            raise ValueError("topology.antennas: ir-stc has one antenna at every node")
        offset_db = keys.intersource_offset_db
        gain = 10 ** (keys.intersource_snr_db / 10) / snr if offset_db is None else 10 ** (offset_db / 10)
        return cluster(self.names, gain, fading=Fading("nakagami", Nakagami(nakagami_m=keys.intersource_m), "frame"))

    def schedule(self, frames: int) -> schedules.Schedule:
        broadcast = self.plan.chips + (self.parameters.relaying == "ddf")
        return schedules.multi_source(frames, self.names, self.plan.sources, broadcast, self.plan.periods)

    def cooperator(self, name: str, own_bits: Genie, genie: Genie | None) -> RelayRole:
        index, relaying = self.names.index(name), self.parameters.relaying
        return Cooperator(index, self.names, self.plan, self.layer_weights, relaying, own_bits, genie)

    def destination(self) -> DestinationRole:
        keys = self.parameters
        phase_error = math.radians(keys.phase_error_degrees) if keys.relaying == "af" else 0.0
        cancel = partial(cancel_chips, limit=keys.llr_limit, adapt=keys.detector == "adaptive-sic")
        detect = map_chips if keys.detector == "map" else cancel
        return MultiSourceReceiver(self.names, self.plan, self.layer_weights, phase_error, detect, keys.iterations)
