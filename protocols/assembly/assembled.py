"""A scheme made of a code, a relaying rule and a protocol. What does not combine is refused by name."""

from functools import cached_property
from typing import Any, ClassVar, TypeVar, cast

import numpy as np

from phy.codes.crc import Crc
from phy.modem.modem import Modem
from protocols.assembly.roles import Destination, Relay, Source
from protocols.contracts.code import Code, checked_soft
from protocols.contracts.gauge import Gauge
from protocols.contracts.link_keys import LinkKeys
from protocols.contracts.protocol import Job, Protocol
from protocols.contracts.relaying import Relaying
from protocols.contracts.roles import DestinationRole, Genie, RelayRole, SourceRole
from protocols.contracts.schedules import Schedule
from protocols.contracts.scheme import Memory, Scheme
from protocols.contracts.setting import Setting
from protocols.contracts.transceiver import Mode, Transceiver
from protocols.contracts.use import Use
from protocols.errors import NoCompression
from protocols.keys.kinds import Parameters
from protocols.receivers.gauging import IdealGauge
from protocols.receivers.ideal_limit import Limit
from protocols.receivers.information import Information
from protocols.receivers.iterative import no_soft_output
from protocols.receivers.slots import best_detector, too_many_for_map
from protocols.receivers.subtracting import SubtractingDestination
from protocols.receivers.waveforms import Waveforms

OwnKeys = TypeVar("OwnKeys", bound=LinkKeys)
_REPLACEABLE = "schedule", "source", "relay", "destination"
_WAYS_TO_A_SLOT = {"on-request": "leave a relay's slot out", "contention": "let relays contend for a slot"}


class Assembled(Scheme[OwnKeys]):
    relay_counts = range(1000)
    protocols: ClassVar[tuple[str, ...] | None] = None
    detectors_with_rounds: ClassVar[frozenset[str]] = frozenset({"hard-sic", "soft-sic", "iterative"})

    def __init__(self, parameters: OwnKeys, setting: Setting) -> None:
        kind: type[Relaying] = setting.rule
        self.rule: Relaying = kind(**{key: getattr(parameters, key) for key in kind.model_fields})
        self.protocol: Protocol = setting.protocol
        super().__init__(parameters, setting)
        protocol = setting.protocol
        if protocol.reacts and parameters.relaying not in (protocol.relaying_rules or ("df", "selective")):
            raise ValueError(
                f"scheme.relaying = {parameters.relaying} does not combine with protocol.name = {protocol.name}, whose"
                " processes say themselves what a relay does; leave it out"
            )
        if setting.relays and kind.access not in setting.protocol.accesses:
            raise ValueError(
                f"scheme.relaying = {parameters.relaying} does not combine with protocol.name ="
                f" {setting.protocol.name}, which cannot {_WAYS_TO_A_SLOT[kind.access]}; change one of them"
            )

    def check_of(self, parameters: Any) -> Crc:
        return crc_for(parameters, self.protocol, type(self.rule))

    def reacting(self, *, is_on_time: bool) -> Protocol | None:
        return self.protocol if self.protocol.reacts else None

    @cached_property
    def transceiver(self) -> Transceiver:
        return Waveforms(cast(Code, self.parameters), self.setting, self.crc)

    def gauge(self, *, is_eavesdropper: bool, mode: Mode | None = None) -> Gauge:
        if self.has_own_roles:
            return super().gauge(is_eavesdropper=is_eavesdropper)
        waveforms = self.waveforms.in_mode(mode) if mode else self.waveforms
        periods = waveforms.periods(self.setting.flows[0].source)
        receiver = Information(Limit(self.setting.frame_bits / periods), periods, self.setting)
        is_linear = self.parameters.detector in ("ignore", "mmse") and not is_eavesdropper
        detector = str(self.parameters.detector) if is_linear else "hard-sic"
        return IdealGauge(receiver, detector, waveforms.unit_label, trusts_relays=not is_eavesdropper)

    @property
    def waveforms(self) -> Waveforms:
        return cast(Waveforms, self.transceiver)

    @property
    def code(self) -> OwnKeys:
        return cast(OwnKeys, self.waveforms.code)

    @property
    def modem(self) -> Modem:
        """The source's."""
        return self.waveforms.format(self.setting.flows[0].source).modem

    @property
    def genies(self) -> tuple[str, ...]:
        return (f"scheme.relaying={self.parameters.relaying}",) if self.rule.is_genie and self.setting.relays else ()

    @property
    def figures(self) -> dict[str, Any]:
        return getattr(self.code, "figures", {})

    def schedule(self, frames: int) -> Schedule:
        self.follows_protocol = True
        return () if self.protocol.reacts else self.protocol.schedule(self.job(frames))

    def job(self, frames: int) -> Job:
        setting, rule = self.setting, self.rule
        of_parts = rule.access, rule.amplifies, getattr(self.parameters, "is_linear", True)
        return Job(frames, setting.flows, setting.network, self.transceiver.periods, *of_parts, setting.numbers_of)

    @cached_property
    def routes(self) -> list[tuple[str, ...]]:
        return [self.setting.protocol.route(self.job(1), flow) for flow in self.setting.flows]

    def source(self) -> SourceRole:
        return Source(self.setting.flows[0].source, self.transceiver)

    def source_at(self, name: str) -> SourceRole:
        return self.source() if name == self.setting.flows[0].source else Source(name, self.transceiver)

    def relay(self, name: str, genie: Genie | None) -> RelayRole:
        return Relay(name, self.transceiver, self.rule, self.parameters.relay_detector, genie)

    def destination(self) -> DestinationRole:
        detector, tries_early = self.parameters.detector, self.rule.access == "on-request"
        if detector == "subtract" and not tries_early:
            return SubtractingDestination(self.waveforms, self.waveforms.code.patience)
        return Destination(self.transceiver, detector, tries_early, tells_of_failures=not self.has_own_roles)

    def carries_over(self, *, at_relay: bool) -> Memory:
        if self.has_own_roles:
            return "everything"
        detector = self.parameters.relay_detector if at_relay else self.parameters.detector
        return "shared slots" if detector in self.transceiver.removing_detectors else "nothing"

    def part_without_promise(self) -> str | None:
        keys, protocol = self.parameters, self.protocol
        promises = {
            f"scheme.name = {keys.name}": keys.is_monotone and (self.is_monotone or not self.has_own_roles),
            f"scheme.relaying = {keys.relaying}": self.rule.is_monotone or not self.setting.relays,
            f"protocol.name = {protocol.name}": protocol.is_monotone or not protocol.reacts,
        }
        return next((part for part, is_given in promises.items() if not is_given), None)

    @property
    def has_own_roles(self) -> bool:
        roles = (getattr(type(self), name) for name in ("source", "source_at", "relay", "destination"))
        return not all(role.__module__.startswith("protocols.") for role in roles)

    @property
    def needs_every_slot(self) -> bool:
        return self.parameters.detector == "subtract"

    def check(self, use: Use) -> None:
        if self.protocol.reacts:
            if own := [name for name in _REPLACEABLE if getattr(type(self), name) is not getattr(Assembled, name)]:
                raise ValueError(
                    f"protocol.name: {self.protocol.name} brings its own processes, so it would pass over the"
                    f" {own[0]} of {self.parameters.name}; choose a protocol with a schedule"
                )
            self.protocol.check(self.job(1))
            _ = self.routes  # It raises for a flow that has none.
        self._check_the_receivers(use)

    def _check_the_receivers(self, use: Use) -> None:
        code = self.waveforms.code
        if self.rule.compresses and self.setting.relays:
            raise ValueError(f"scheme.relaying = {code.relaying} does not combine with {code.name}: {NoCompression()}")
        if self.rule.amplifies and any(map(code.relay_version, self.setting.relays)):
            raise ValueError(
                f"scheme.relaying = {code.relaying} amplifies, but the relays of {code.name} send a codeword of their"
                " own; choose a rule that decodes"
            )
        for key, at_relay in (("detector", False), ("relay_detector", True)):
            detector = getattr(code, key)
            groups = self._overlapping(use, at_relay) if detector in ("map", "iterative") else []
            for modems in groups if detector == "map" else ():
                if refusal := too_many_for_map(modems, not self.rule.amplifies):
                    raise ValueError(f"scheme.{key}: {refusal}")
            if detector == "subtract" and self.protocol.reacts:
                raise ValueError(f"scheme.{key}: subtract is for fixed schedules, and {self.protocol.name} reacts")
            if groups and detector == "iterative" and not self.gives_soft_output:
                raise ValueError(f"scheme.{key}: {no_soft_output(code)}")

    @cached_property
    def gives_soft_output(self) -> bool:
        code = self.waveforms.code
        return checked_soft(code, code.decode(np.zeros((1, code.length), np.float32)), 1).coded is not None

    def detectors_in(self, use: Use) -> set[str]:
        """Those that meet overlapping signals."""
        chosen = ((False, self.parameters.detector), (True, self.parameters.relay_detector))
        return {name or best_detector(group) for at_relay, name in chosen for group in self._overlapping(use, at_relay)}

    def _overlapping(self, use: Use, at_relay: bool) -> list[list[Modem]]:
        if at_relay and not (self.rule.decodes and use.relays_listen):
            return []
        return [[self.waveforms.format(node).modem for node in group] for group in use.overlaps(at_relay=at_relay)]


def crc_for(keys: Any, protocol: Protocol, rule: type[Relaying]) -> Crc:
    needs = {
        f"protocol.name = {protocol.name}": protocol.reacts if protocol.needs_check is None else protocol.needs_check,
        f"scheme.relaying = {keys.relaying}": rule.needs_check,
        "scheme.detector = subtract": keys.detector == "subtract",
    }
    asking = [key for key, is_needed in needs.items() if is_needed]
    if asking and keys.crc_bits == 0:
        raise ValueError(f"{asking[0]} needs a CRC; set scheme.crc_bits to 16 or 32")
    return Crc(16 * bool(asking) if keys.crc_bits is None else keys.crc_bits)


def fixed_frame_bits(keys: Parameters, protocol: Protocol, rule: type[Relaying] | None) -> int | None:
    """For a code that has just one length."""
    if not (isinstance(keys, Code) and keys.fixed_bits and rule):
        return None
    if (bits := keys.fixed_bits - crc_for(keys, protocol, rule).bits) < 1:
        raise ValueError(
            f"scheme.crc_bits: {keys.name} carries {keys.fixed_bits} bits, which leaves none beside the CRC"
        )
    return bits


def scheme_with(code: type[Code]) -> type[Assembled[Any]]:
    """The scheme that uses this code with whatever rule and protocol a scenario names."""
    return type(code.__name__, (Assembled,), {"parameters_type": code, "__doc__": code.__doc__, "__module__": __name__})
