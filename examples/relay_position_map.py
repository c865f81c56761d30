"""Where should Ir-CSTC's relays stand? The SNR that it needs at 50 positions, with interference off and on.

The frames have 4,000 bits in place of the paper's 250,000. Stop it at any time: a second run goes on from
the store.
"""

from relaysim import Scenario, plot, threshold

points = threshold(
    Scenario.load("ir-cstc", {"frames": 4, "frame_bits": 4000}),
    {
        "topology.inter_relay_interference": [False, True],
        "topology.positions.relay.x": "0:0.1:0.9",
        "topology.positions.relay.y": "0.05:0.1:0.45",
    },
    fer=0.2,
    max_errors=20,
    tolerance_db=0.2,
    store="relay_positions.db",
)
plot(points, "relay_positions.png")

for interference in (False, True):
    found = [p for p in points if p.params["topology.inter_relay_interference"] == interference and p.stop == "found"]
    best = min(found, key=lambda point: point.snr_db)
    print(best.params, f"needs {best.snr_db:.1f} dB; the {best.bottleneck} is the bottleneck")
