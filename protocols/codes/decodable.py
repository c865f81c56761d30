"""Whether the redundancy versions that a receiver gets could give it the message, if there were no noise."""

from collections.abc import Collection, Iterator

from protocols.codes.rate_matched import WithVersions
from protocols.contracts.code import Code
from protocols.contracts.use import Use

_MOST_BITS_TO_TRY = 10_000_000


def doubts_about_versions(use: Use) -> Iterator[str]:
    if not isinstance(code := getattr(use.scheme, "code", None), WithVersions):
        return
    receivers: dict[frozenset[int], str] = {}
    for node, numbers in _versions_by_receiver(use, code).items():
        receivers.setdefault(frozenset(numbers), node)
    for heard, node in receivers.items():
        yield from doubts_about_decoding(code, heard, f" at {node}" if use.relays else "")


def doubts_about_decoding(code: Code, numbers: Collection[int], where: str = "") -> Iterator[str]:
    """`numbers` count the transmissions, as in `Code.version`."""
    if not isinstance(code, WithVersions) or code.length > _MOST_BITS_TO_TRY or code.decodes_from(numbers):
        return
    versions = sorted({code.version(number).redundancy_version for number in numbers})
    names = " and ".join(map(str, versions))
    bits = f"redundancy version {names} alone" if len(versions) == 1 else f"redundancy versions {names}"
    remedy = "raise scheme.iterations" if 0 in versions else "send version 0 too"
    yield f"the bits of {bits} cannot decode{where}, even without noise; lower scheme.code_rate, or {remedy}"


def _versions_by_receiver(use: Use, code: Code) -> dict[str, set[int]]:
    """For each node that decodes, all that can reach it."""
    ends = [flow.destination for flow in use.scheme.setting.flows]
    decoders = [*ends, *(use.relays if use.relays_listen and not use.scheme.rule.amplifies else ())]
    if use["protocol.name"] == "harq":
        rounds = use["protocol.rounds"] if use["protocol.combining"] == "incremental" else 1
        return {node: set(range(rounds)) for node in decoders}
    hops = {(sent.sender, node) for slot in use.schedule for sent in slot.transmissions for node in sent.listeners}
    if not use.schedule:
        hops = {(flow.source, node) for flow in use.scheme.setting.flows for node in (flow.destination, *use.relays)}
        hops |= {(relay, end) for relay in use.relays for end in ends}
    heard: dict[str, set[int]] = {}
    for sender, node in sorted(hops):
        if node in decoders and use.network.has_edge(sender, node):
            heard.setdefault(node, set()).add(code.relay_version(sender) if sender in use.relays else 0)
    return heard
