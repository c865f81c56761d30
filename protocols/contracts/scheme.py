"""The interface of a scheme: a schedule, its parameters, and what each role does."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, ClassVar, Generic, Literal, TypeVar

from phy.arrays import Bits
from phy.codes.crc import Crc
from phy.modem.framing import Layout, layout_of
from phy.randomness import Randomness, random_bits
from protocols.contracts.channel import Fading
from protocols.contracts.gauge import Gauge
from protocols.contracts.protocol import Protocol
from protocols.contracts.roles import DestinationRole, Genie, RelayRole, SourceRole
from protocols.contracts.schedules import Schedule, airtime, with_lengths
from protocols.contracts.setting import Setting
from protocols.contracts.transceiver import Mode, Transceiver
from protocols.contracts.use import Use
from protocols.keys.kinds import Parameters
from topologies.network import Network

OwnParameters = TypeVar("OwnParameters", bound=Parameters, covariant=True)
Memory = Literal["nothing", "shared slots", "everything"]
"""What a node's work on a frame takes over from other frames. With shared slots: from those that it heard at once."""


class Scheme(ABC, Generic[OwnParameters]):
    """Built once and shared by many timelines, so whatever changes along a timeline belongs to the roles.

    Construction is cheap, and raises ValueError, naming the keys, for parameters that do not go together.
    """

    parameters_type: ClassVar[type[Parameters]] = Parameters
    relay_counts: ClassVar[range] = range(1)
    protocols: ClassVar[tuple[str, ...] | None] = ("half-duplex",)
    """The values of `protocol.name` that it takes; None for all."""
    has_waveforms: ClassVar[bool] = True
    """Without them it has no bits either: only frames can be wrong."""
    takes_any_network: ClassVar[bool] = True
    """If not, only one source, its parallel relays and one destination."""
    is_monotone: ClassVar[bool] = False
    """A promise to importance sampling: its roles lose a frame only by weak links."""
    follows_protocol = False
    """Whether its schedule has come from the scenario's protocol."""

    def __init__(self, parameters: OwnParameters, setting: Setting) -> None:
        self.parameters, self.crc = parameters, self.check_of(parameters)
        self.setting = replace(setting, frame_bits=setting.frame_bits + self.crc.bits)
        """Its `frame_bits` are what the codes carry: the message and its CRC."""

    @property
    def code(self) -> Any:
        """Its code, by which analyses know it; or else its keys."""
        return self.parameters

    @cached_property
    def transceiver(self) -> Transceiver:
        """The physical layer of a protocol that reacts."""
        raise AttributeError(f"{self.parameters.name} has roles of its own, and no transceiver")

    @cached_property
    def routes(self) -> list[tuple[str, ...]]:
        """For each flow; empty where the protocol has none."""
        return [()] * len(self.setting.flows)

    def gauge(self, *, is_eavesdropper: bool, mode: Mode | None = None) -> Gauge:
        """For the built-in measures. Raises ValueError if it has none."""
        raise ValueError(
            f"measures: {self.parameters.name} has roles of its own, so its signals' information is not known; choose a"
            " single code, such as ideal"
        )

    def reacting(self, *, is_on_time: bool) -> Protocol | None:
        """The protocol whose processes run it, if it follows no schedule."""
        return None

    def check_of(self, parameters: Any) -> Crc:
        return Crc()

    def check(self, use: Use) -> None:
        """Raises ValueError, naming the keys, for a scenario that it cannot run."""
        return

    def doubts(self) -> Iterator[str]:
        """Warnings about the scheme as it is set up."""
        yield from ()

    def message(self, generator: Randomness, trials: int) -> Bits:
        return random_bits(generator, trials, self.message_bits)

    @property
    def idealisations(self) -> tuple[str, ...]:
        """Its own, as sentences. Results list them."""
        return ()

    def carries_over(self, *, at_relay: bool) -> Memory:
        """What a role's work on a frame takes over from other frames. Importance sampling relies on it."""
        return "everything"

    def part_without_promise(self) -> str | None:
        """The key and the name of a part whose frames may fail for another cause than weak links."""
        return None if self.is_monotone else f"scheme.name = {self.parameters.name}"

    @property
    def has_own_roles(self) -> bool:
        """Whether a user wrote any. With slots on request, such roles take one trial at a time."""
        return True

    @property
    def needs_every_slot(self) -> bool:
        """Whether its destination lets a frame wait for later slots, which traffic might leave empty."""
        return False

    @property
    def genies(self) -> tuple[str, ...]:
        """The options in force that look at the true bits. Results list them."""
        return ()

    @property
    def figures(self) -> dict[str, Any]:
        """Properties of the scheme as it is set up, such as its complexity. A run reports them."""
        return {}

    @abstractmethod
    def schedule(self, frames: int) -> Schedule: ...

    @property
    def message_bits(self) -> int:
        """The information bits of one frame, from all its sources."""
        return self.setting.frame_bits - self.crc.bits

    def charged(self, frames: int) -> tuple[int, Mapping[str, float]]:
        """The time that the throughput counts, and each node's periods at full power, which Eb/N₀ counts."""
        schedule = self.on_the_air(self.schedule(frames))
        return schedule[-1].end, airtime(schedule)

    def send_antennas(self, node: str) -> int:
        """Those of its waveform."""
        return self.setting.send_antennas(node)

    def layout(self, senders: Iterable[str], periods: int) -> Layout | None:
        """Of waveforms of this length that share a slot. None where they go on the air as they are."""
        setting = self.setting
        if not setting.framing:
            return None
        if setting.protocol.has_equal_slots and setting.protocol.reacts:  # Any others may start with it.
            return layout_of(setting.framing, periods, *self._most_antennas_of_all)
        block, with_pilots = self._most_antennas(list(senders))
        if setting.protocol.has_equal_slots:
            block = self._most_antennas_of_all[0]
        return layout_of(setting.framing, periods, block, with_pilots)

    def airtime(self, sender: str, periods: int) -> int:
        """Of a waveform of this length, with its pilots, prefixes and padding."""
        layout = self.layout([sender], periods)
        return layout.airtime if layout else periods

    def frame_airtime(self, sender: str) -> int:
        """Under a protocol that reacts."""
        return self.airtime(sender, self.transceiver.periods(sender))

    def layouts(self, schedule: Schedule) -> list[Layout | None]:
        """One for each slot."""
        if not self.setting.framing:
            return [None] * len(schedule)
        return [self.layout((sent.sender for sent in slot.transmissions), slot.end - slot.start) for slot in schedule]

    def on_the_air(self, schedule: Schedule) -> Schedule:
        """With each slot as long as its waveforms' airtime."""
        if not self.setting.framing:
            return schedule
        return with_lengths(schedule, [layout.airtime for layout in self.layouts(schedule) if layout])

    @cached_property
    def _most_antennas_of_all(self) -> tuple[int, int]:
        return self._most_antennas(self.setting.senders)

    def _most_antennas(self, senders: Sequence[str]) -> tuple[int, int]:
        """Those of a waveform, and those that send pilots."""
        if self.setting.precoder:
            return 1, max((self.setting.network.nodes[node]["antennas"] for node in senders), default=1)
        most = max(map(self.send_antennas, senders), default=1)
        return most, most

    def adapt_network(self, network: Network, snr: float) -> Network:
        """The scenario's network, changed where the scheme has other nodes or links."""
        return network

    def approximate_ber(self, network: Network, fading: Fading, snr: float) -> float | None:
        """A formula to draw beside the measured curve, if the scheme has one for this case."""
        return None

    def source(self) -> SourceRole:
        raise NotImplementedError(f"{self.parameters.name} has no plain source")

    def source_at(self, name: str) -> SourceRole:
        return self.source()

    def cooperator(self, name: str, own_bits: Genie, genie: Genie | None) -> RelayRole:
        """A node that is both a source and a relay. `own_bits` gives its `own_part` of each frame."""
        raise NotImplementedError(f"{self.parameters.name} has no cooperating sources")

    def own_part(self, name: str) -> slice:
        return slice(None)

    def relay(self, name: str, genie: Genie | None) -> RelayRole:
        raise NotImplementedError(f"{self.parameters.name} has no relays")

    @abstractmethod
    def destination(self) -> DestinationRole: ...
