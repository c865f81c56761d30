"""Exact error rates, where a closed form or a one-dimensional integral gives them."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from phy.information.link_laws import LinkLaw
from phy.information.symbol_errors import uncoded_error_rates
from protocols.codes.ideal import Ideal
from protocols.codes.uncoded import Uncoded
from protocols.contracts.channel import Fading
from protocols.contracts.scheme import Scheme
from protocols.fixed.half_duplex import HalfDuplex
from protocols.theory.hops import Case
from protocols.theory.means import means_of
from protocols.theory.outage import outage_of
from topologies.network import Network, interferers_of, power_of


class Rates(NamedTuple):
    fer: float | None = None
    ber: float | None = None
    means: Mapping[str, float] = {}
    """Of the built-in measures."""


class Air(NamedTuple):
    network: Network
    fading: Fading
    snr: float
    measurement_correlation: float = 1.0


def exact_rates(scheme: Scheme[Any], frames: range, air: Air, measures: Sequence[str] = ()) -> Rates:
    """For built-in parts, with perfect channel knowledge and relays that are on time. `frames` count from 0."""
    setting, (network, fading, snr, correlation) = scheme.setting, air

    def law(sender: str, listener: str) -> LinkLaw:
        link: dict[str, Any] = network.edges[sender, listener] if network.has_edge(sender, listener) else {"gain": 0.0}
        mean = min(link["gain"] * power_of(network, sender) * snr, 1e12 if math.isinf(link["gain"]) else math.inf)
        antennas = setting.send_antennas(sender), network.nodes[listener]["antennas"]
        own: Fading = link.get("fading", fading)
        is_quasi_static = own.fades and own.is_slow and not own.has_doppler
        return LinkLaw(own.known_law, mean, *antennas, is_quasi_static, own.lasts)

    if len(setting.flows) > 1 or network.graph.get("moves") or interferers_of(network):
        return Rates()
    if not all(link.get("fading", fading).is_known for *_, link in network.edges(data=True)):
        return Rates()
    if isinstance(scheme, Ideal):
        case = Case(scheme, frames, law, correlation)
        return Rates(fer=outage_of(case), means=means_of(case, measures))
    is_direct = not setting.relays and type(setting.protocol) is HalfDuplex
    if isinstance(scheme.code, Uncoded) and is_direct and not scheme.crc.bits and not scheme.code.channel_interleaver:
        format_ = scheme.waveforms.format(setting.flows[0].source)  # type: ignore[attr-defined]
        direct = law(*setting.flows[0][:2])
        return Rates(*uncoded_error_rates(format_.modem, direct._replace(mean=direct.mean * format_.amplitude**2)))
    return Rates()
