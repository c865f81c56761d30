"""Any fixed schedule, told again as a story for each node."""

from collections import defaultdict

from relaysim.extend import Protocol, register

RULES = "df", "selective", "af"


def retold(scenario):
    """The same scenario on its own links, under a protocol that reacts."""
    schedule, fixed, rule = scenario.schedule(), scenario.protocol, scenario.scheme.relaying
    last_heard = {(node, t.frame): slot for slot in schedule for t in slot.transmissions for node in t.listeners}
    flows = [flow.destinations for flow in scenario.topology.flows or ()] or [["destination"]]
    destinations = [ends for ends in flows for _ in ends]

    def follow(node):
        copies = defaultdict(list)
        for slot in (slot for slot in schedule if node.name in slot.nodes):
            yield node.wait(slot.start - node.now)
            sending = []
            for sent in (sent for sent in slot.transmissions if sent.sender == node.name):
                sending.append((yield from send(node, sent, copies)))
            for sent in (sent for sent in slot.transmissions if node.name in sent.listeners):
                copies[sent.frame].append((yield node.listen(sent.sender)))
                is_mine = node.name in destinations[(sent.frame - 1) % len(node.flows)]
                if is_mine and last_heard[node.name, sent.frame] is slot:
                    node.deliver((yield node.decode(*copies[sent.frame])))
            yield node.env.all_of(sending)

    def send(node, sent, copies):
        flow = node.flows[(sent.frame - 1) % len(node.flows)]
        if flow.source == node.name:
            return node.send((yield node.next_frame(flow.destination)), to=sent.listeners)
        if rule == "af":
            return node.send(*copies[sent.frame], to=sent.listeners)
        frame = yield node.decode(*copies[sent.frame])
        return node.send(frame, to=sent.listeners, power=rule == "df" or frame.passes)

    @register("retold")
    class Retold(Protocol):
        needs_check = False
        relaying_rules = RULES
        has_equal_slots = fixed.has_equal_slots
        is_full_duplex = fixed.is_full_duplex
        links_relays = fixed.links_relays

        def source(self, node):
            yield from follow(node)

        def relay(self, node):
            yield from follow(node)

        def destination(self, node):
            if all(flow.source != node.name for flow in node.flows):
                yield from follow(node)

    return type(scenario).load(scenario.to_dict() | {"protocol": {"name": "retold"}})
