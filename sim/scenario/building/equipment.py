"""Each node's antennas and power, from tables whose keys are names or roles."""

from collections.abc import Iterable

from sim.basics.errors import did_you_mean
from sim.scenario.keys.budget import Budget
from sim.scenario.keys.graph import Antennas
from sim.scenario.keys.topology import EVERY_RELAY, MAX_RELAYS, Topology
from topologies.network import DESTINATION, EAVESDROPPER, SOURCE, SURFACE, Network, relay_names, relays_of


def assign_antennas(network: Network, antennas: Antennas) -> None:
    given = antennas.model_dump()
    check_known("topology.antennas", antennas.model_extra or (), network)
    for node, own in network.nodes(data=True):
        if own["role"] == SURFACE and node in (antennas.model_extra or {}):
            raise ValueError(f"topology.antennas: {node} is a surface; give it topology.surfaces.{node}.elements")
        by_role = given.get(own["role"], 1) if stands_for_its_role(own["role"], network) else 1
        own["antennas"] = given.get(node, by_role)


def assign_powers(network: Network, keys: Topology, budget: Budget | None, *, is_one_flow: bool) -> None:
    given, relays = keys.power or {}, relays_of(network)
    silent = (DESTINATION, EAVESDROPPER, SURFACE) if is_one_flow else (EAVESDROPPER, SURFACE)
    senders = [node for node, role in network.nodes(data="role") if role not in silent]
    ignored = relay_names(0 if relays else MAX_RELAYS)  # So that a direct link can be any topology's baseline.
    # A network of one's own serves for any flow, so each of its nodes may have a power.
    allowed = {*(network if keys.is_any_graph else senders), EVERY_RELAY, *ignored}
    if strangers := [node for node in given if node not in allowed]:
        choices = [*senders[:8], EVERY_RELAY] if relays else senders[:8]
        raise ValueError(f"topology.power: {strangers[0]} sends nothing; give one of {', '.join(choices)}")
    of_relays = given.get(EVERY_RELAY, 1.0) if stands_for_its_role(EVERY_RELAY, network) else 1.0
    for node in senders:
        power = given.get(node, of_relays if node in relays else 1.0)
        network.nodes[node]["power"] = _in_units_of_p0(node, power, budget)


def stands_for_its_role(key: str, network: Network) -> bool:
    """A key that is the name of a node means only that node. But `source` covers `source2`, if both are sources."""
    return key not in network or (key in (SOURCE, DESTINATION) and network.nodes[key]["role"] == key)


def check_known(key: str, names: Iterable[str], nodes: Iterable[str], remedy: str = "") -> None:
    nodes = list(nodes)
    for name in (name for name in names if name not in nodes):
        in_another_case = [f" Did you mean {node}?" for node in nodes if node.lower() == name.lower()]
        hint = next(iter(in_another_case), "") or did_you_mean(name, nodes) or f" There are {', '.join(nodes[:8])}."
        if name.removeprefix("relay").isdigit() and SOURCE in nodes:
            hint += " Raise topology.relays."
        raise ValueError(f"{key}: there is no node {name}.{hint} {remedy}".rstrip())


def _in_units_of_p0(node: str, power: float | str, budget: Budget | None) -> float:
    if not isinstance(power, str):
        return power
    if not budget:
        raise ValueError(f'topology.power: {node} has a power in dBm, which needs a [budget]; or give "3 dB" over P₀')
    return 10 ** ((float(power[:-3]) - budget.power_dbm) / 10)
