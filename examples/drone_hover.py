"""Where should the drone hover? It relays between two people in a city, who are 1 km apart.

A low drone is hidden by buildings, and a high one is far away. The source has a weaker radio than the drone.
"""

from relaysim import Scenario, plot, sweep

scenario = Scenario.load(
    "ideal",
    {
        "budget": {"path_loss": "air-to-ground", "carrier_hz": "2 GHz", "power_dbm": 10, "noise_figure_db": 7},
        "topology.positions": {"source": [0, 0], "drone": [500, 0, 300], "destination": [1000, 0]},
        "topology.power": {"drone": "16 dBm"},
        "channel": {"fading": "rayleigh", "coherence": "frame"},
        "scheme.relaying": "selective",
    },
)
axes = {"topology.positions.drone.x": "0:100:1000", "topology.positions.drone.z": "100:100:1000"}
points = sweep(scenario, axes, max_errors=5000, workers=1)
plot(points, "drone_hover.png")

best = min(points, key=lambda point: point.fer)
print(best.params, f"loses {best.fer:.1%} of the frames")
