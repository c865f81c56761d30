"""Which code, protocol and relaying rule go together. docs/write_reference.py makes the manual's table from this."""

from protocols.catalogue import PROTOCOLS, SCHEMES, is_single_code
from protocols.relaying.rules import RULES
from sim import InputError, Scenario

CODES = [name for name in SCHEMES if is_single_code(name)]
CASES = [(protocol, rule) for protocol in PROTOCOLS for rule in RULES]


def scenario_or_refusal(code, protocol, rule, **keys):
    """The relays have two antennas, since one that amplifies has no other way to shed interference."""
    topology = {"relays": 2, "g_sr": 8, "g_rd": 2, "antennas.relay": 2, "inter_relay_interference": True}
    if protocol in ("full-duplex", "two-way"):
        topology |= {"relays": 1, "inter_relay_interference": False}
    parts = {"scheme.name": code, "protocol.name": protocol, "scheme.relaying": rule}
    try:
        return Scenario.load("cooperative", parts | {"topology": topology, "frames": 3} | keys)
    except InputError as refusal:
        return str(refusal)
