"""Half-duplex, successive and full-duplex relaying, with one code and the same two hops.

Half duplex pays with a second slot. The others pay with interference: from the other relay, or from the relay itself.
"""

from relaysim import Scenario, plot, sweep

base = Scenario.load("cooperative", {"frames": 20, "topology": {"g_sd": 0, "g_sr": 1.6, "g_rd": 1.6}})
rivals = [
    {"protocol.name": "half-duplex"},
    {"protocol.name": "successive", "topology": {"relays": 2, "g_rr": 1, "inter_relay_interference": True}},
    {"protocol.name": "full-duplex", "topology.g_loop": 0.01},
    {"protocol.name": "full-duplex", "topology.g_loop": 1},
]
points = []
for keys in rivals:
    points += sweep(base.replace(keys), {"snr_db": "-6:3:24"}, max_errors=2000, max_frames=4000, workers=1)
plot(points, "duplex_comparison.png", quantity="goodput")
