"""Whether a scenario's keys, each valid alone, make sense together."""

from nodes.traffic import check_waiting
from protocols.assembly.assembled import fixed_frame_bits
from protocols.catalogue import SCHEMES
from protocols.contracts.schedules import check_schedule
from protocols.contracts.use import Use
from sim.scenario.building.timelines import (
    fading_of,
    longest_slot,
    network_of,
    scheme_of,
    use_of,
)
from sim.scenario.keys.root import ScenarioKeys
from topologies.network import SOURCE, Flow

MAX_SLOT_SAMPLES = 100_000_000
MAX_TRANSMISSIONS = 2_000_000
MAX_NODE_FRAMES = 20_000_000


def check_and_complete(scenario: ScenarioKeys) -> None:
    """Raises `ValueError`. Where the code has a length of its own, that becomes `frame_bits`."""
    if scenario.budget and (scenario.snr_db, scenario.ebn0_db) != (None, None):
        raise ValueError("snr_db, ebn0_db: the budget gives the SNR; set budget.power_dbm in their place")
    if not scenario.budget and (scenario.snr_db is None) == (scenario.ebn0_db is None):
        raise ValueError("snr_db, ebn0_db: give exactly one of the two, or a budget")
    if scenario.warm_up >= scenario.frames:
        raise ValueError(
            f"warm_up: its {scenario.warm_up:,} frames are the first of a timeline's {scenario.frames:,}, which leaves"
            " none to count; raise frames"
        )
    _check_the_parts(scenario)
    vars(scenario)["frame_bits"] = fixed_frame_bits(scenario.scheme, scenario.protocol) or scenario.frame_bits
    _check_the_size(scenario)
    scheme, network = scheme_of(scenario), network_of(scenario)
    fadings = {fading_of(scenario), *(fading for *_, fading in network.edges(data="fading") if fading)}
    senders = scheme.setting.senders if scenario.topology.is_any_graph else [SOURCE, *scheme.setting.relays]
    uses_alamouti = max(map(scheme.setting.send_antennas, senders)) > 1
    if uses_alamouti and any(fading.law != "none" and fading.coherence == "symbol" for fading in fadings):
        raise ValueError('channel.coherence: Alamouti\'s code needs one fade for both its symbols; use "block"')
    use = use_of(scenario, network)
    if not scenario.protocol.reacts:
        check_schedule(scheme.schedule(1), network, len(scheme.setting.flows))
    scheme.check(use)
    if scenario.traffic.as_traffic() and not use.reacts:
        _check_it_can_wait(scenario, use)
    longest = longest_slot(scheme) * scheme.has_waveforms
    if (samples := longest * max(count for _, count in network.nodes(data="antennas"))) > MAX_SLOT_SAMPLES:
        raise ValueError(f"frame_bits: a slot would hold {samples:,} samples; the limit is {MAX_SLOT_SAMPLES:,}")


def _check_the_size(scenario: ScenarioKeys) -> None:
    """Before anything is built for all its frames."""
    scheme = scheme_of(scenario)
    for what, of_one_frame, limit in (
        ("transmissions", sum(len(slot.transmissions) for slot in scheme.schedule(1)), MAX_TRANSMISSIONS),
        ("nodes × frames", len(scheme.setting.network) * len(scheme.setting.flows), MAX_NODE_FRAMES),
    ):
        if of_one_frame * scenario.frames > limit:
            raise ValueError(
                f"frames: a timeline would have {of_one_frame * scenario.frames:,} {what}, and the limit is {limit:,}."
                f" Take at most {limit // of_one_frame:,} frames; a sweep runs as many timelines as it needs"
            )


def _check_it_can_wait(scenario: ScenarioKeys, use: Use) -> None:
    if len(use.scheme.setting.flows) > 1:
        raise ValueError("traffic.arrivals: a fixed schedule can wait for one flow only; choose a protocol that reacts")
    if use.scheme.needs_every_slot and scenario.protocol.has_equal_slots:
        raise ValueError(
            f"traffic.arrivals: the {use['scheme.detector']} destination of {scenario.scheme.name} needs a frame in"
            " every slot; choose another scheme.detector"
        )
    check_waiting(use.schedule)


def _check_the_parts(scenario: ScenarioKeys) -> None:
    kind, name, topology = SCHEMES[scenario.scheme.name], scenario.scheme.name, scenario.topology
    if kind.protocols is not None and scenario.protocol.name not in kind.protocols:
        raise ValueError(
            f"protocol.name: {name} goes with {' or '.join(kind.protocols)} alone, not {scenario.protocol.name}; a"
            " single code, such as convolutional, goes with any"
        )
    if not kind.takes_any_network and (topology.is_any_graph or topology.each_flow != (Flow(),)):
        raise ValueError(
            f"topology: {name} is for one source, parallel relays and one destination; a single code, such as"
            " convolutional, goes with any network"
        )
    if not topology.is_any_graph and topology.relays not in (allowed := kind.relay_counts):
        counts = f"{allowed[0]} to {allowed[-1]}" if len(allowed) > 1 else allowed[0]
        raise ValueError(f"topology.relays: {name} takes {counts}, not {topology.relays}")
