"""What is asked of a release to record it. Add cases at the end of a list, and change none: old records go by them."""

from pathlib import Path

import tomlkit

_SMALL = "--set frame_bits=64 --workers 1 --max-errors 5 --max-frames 64"
_IDEAL = "cooperative --set scheme.name=ideal"
# Their JSON fields are recorded. They run in this order, in a folder that `write_inputs` has filled.
COMMANDS = (
    "list",
    "show ir-cstc",
    "run cooperative --set snr_db=-5 --out run",
    f"sweep cooperative --vary snr_db=-3,0 --vary topology.positions.relay.x=0,0.5 {_SMALL} --store store.db",
    f"threshold cooperative --fer 0.3 --tolerance-db 2 {_SMALL} --store store.db",
    "replay cooperative --set frame_bits=64 --set snr_db=-3 --set topology.positions.relay.x=0.5 --store store.db",
    f"sweep convolutional --vary ebn0_db=1,2 {_SMALL} --store store.db",
    "threshold convolutional --method exit --workers 1 --store store.db",
    "export store.db --kind threshold",
    "plot store.db --kind sweep --set scheme.relaying=selective",
    "report run",
    "capacity dseccc-id --snr-db 0",
    "exit convolutional --no-threshold",
    "bound convolutional --set frame_bits=64 --ebn0-db 7 --store store.db",
    "run ideal --set protocol.name=harq --set snr_db=-2 --set frames=3 --set traffic.arrivals=poisson",
    "run flows.toml --set snr_db=-9",
    "run budget.toml",
    "show flows.toml",
    f"sweep flows.toml --vary snr_db=-9 {_SMALL}",
    f"sweep traffic.toml --vary traffic.load=0.9 {_SMALL}",
    f"sweep {_IDEAL} --vary snr_db=10 --sampling importance --max-frames 512 --workers 1 --store weighted.db",
    f"replay {_IDEAL} --set snr_db=10 --sampling importance --store weighted.db",
    "export weighted.db",
    f"threshold budget.toml --fer 0.3 --tolerance-db 2 {_SMALL}",
    "list --plugin own_rule.py",
)
SLOW_COMMANDS = (
    "exit ir-dst",
    "design ir-direct --set frame_bits=1000",
    "reproduce disc --quick --workers 1",
)
# Near each waterfall, so that a changed stream, interleaver or receiver changes the counts.
_IRREGULAR = {"frames": 4, "frame_bits": 1000, "snr_db": -10.5}
_INTERFERED = _IRREGULAR | {"topology.inter_relay_interference": True}
RUNS = (
    ("uncoded", {}),
    ("convolutional", {"ebn0_db": 1}),
    *(
        ("cooperative", {"frames": 60, "snr_db": -8, "topology.relays": 2, "scheme.relaying": relaying})
        for relaying in ("df", "selective", "incremental", "best-relay", "af", "perfect")
    ),
    ("cooperative", {"frames": 30, "snr_db": -8, "scheme.relaying": "af", "topology.antennas.relay": 2}),
    ("cooperative", {"frames": 30, "snr_db": -2, "channel.estimation_error": 0.1, "channel.shadowing_db": 4}),
    ("cooperative", {"frames": 30, "snr_db": -2, "channel.doppler_hz": 500, "timing.down.relay1": [900, 4000]}),
    *(("disc", {"frames": 30, "snr_db": 1, "scheme.relaying": relaying}) for relaying in ("disc", "df", "af")),
    ("seccc", {"frame_bits": 1000, "snr_db": -1}),
    ("seccc", {"frame_bits": 1000, "snr_db": -1, "scheme.mapping": "set-partition"}),
    ("dseccc-id", {"frame_bits": 1000, "snr_db": -4.5}),
    ("dseccc-id", {"frame_bits": 1000, "snr_db": -0.5, "frames": 8, "scheme.relaying": "incremental"}),
    ("ir-direct", {"frame_bits": 1000, "snr_db": -5.5}),
    ("ir-dst", _IRREGULAR),
    ("ir-cstc", _IRREGULAR),
    *(("ir-cstc", _INTERFERED | {"scheme.relay_detector": name}) for name in ("ignore", "hard-sic", "mmse", "map")),
    ("ir-cstc-plus", _IRREGULAR),
    ("ir-cstc-plus", _INTERFERED | {"scheme.look_ahead": 1}),
    ("ir-stc", {"frame_bits": 128, "frames": 4, "ebn0_db": 2}),
)

_SLOW_FADES = {"channel.fading": "rayleigh", "channel.coherence": "frame"}
_ONE_RELAY = _SLOW_FADES | {"topology.relays": 1, "topology.g_sr": 2, "topology.g_rd": 2}
_TWO_RELAYS = _ONE_RELAY | {"topology.relays": 2}
_SUCCESSIVE = _TWO_RELAYS | {"protocol.name": "successive", "frames": 4, "topology.inter_relay_interference": True}
_LINE = _SLOW_FADES | {"protocol.name": "multi-hop", "topology.layout": "line", "topology.relays": 3, "frames": 4}
_HARQ = _SLOW_FADES | {"protocol.name": "harq", "protocol.rounds": 2, "frames": 4}
_TWO_WAY = _ONE_RELAY | {"protocol.name": "two-way", "frames": 2}
_SHORT = {"frame_bits": 64}
# The scenario, its keys, and `max_frames`. In each, some transmissions fail and some do not.
SWEEPS = (
    ("uncoded", _SHORT | {"snr_db": 24, "scheme.modulation": "16qam", "channel.fading": "rician"}, 200),
    ("uncoded", _SHORT | {"snr_db": 6, "channel.fading": "nakagami", "topology.antennas.source": 2}, 200),
    ("convolutional", _SHORT | {"snr_db": 0, "scheme.puncturing": ["11", "10"]}, 200),
    ("ldpc", {"snr_db": -2}, 40),
    ("lte-turbo", _SHORT | {"snr_db": -4.5}, 100),
    ("nr-polar", _SHORT | {"snr_db": -2}, 100),
    ("ideal", _ONE_RELAY | {"snr_db": 0, "scheme.relaying": "af"}, 1000),
    ("ideal", _ONE_RELAY | {"snr_db": 0, "scheme.relaying": "incremental", "channel.shadowing_db": 6}, 200),
    ("ideal", _TWO_RELAYS | {"snr_db": -3, "scheme.relaying": "best-relay"}, 1000),
    ("ideal", _SUCCESSIVE | {"snr_db": 3, "scheme.relaying": "selective", "topology.g_rr": 1}, 1000),
    ("convolutional", _SHORT | _SUCCESSIVE | {"snr_db": 0, "topology.g_rr": 0.5, "scheme.detector": "mmse"}, 200),
    (
        "convolutional",
        _SHORT | _ONE_RELAY | {"snr_db": 0, "frames": 4, "protocol.name": "full-duplex", "topology.g_loop": 0.1},
        200,
    ),
    ("ideal", _LINE | {"snr_db": 0, "scheme.relaying": "selective", "protocol.reuse": 3}, 1000),
    ("convolutional", _SHORT | _LINE | {"snr_db": -8, "protocol.overhearing": 1}, 200),
    ("cooperative", _SHORT | {"snr_db": -4, "channel.doppler_hz": 2000, "channel.estimation_error": 0.05}, 200),
    ("ideal", _HARQ | {"snr_db": 0}, 400),
    ("lte-turbo", _SHORT | _HARQ | {"snr_db": -2, "protocol.combining": "incremental", "scheme.code_rate": "2/3"}, 120),
    ("convolutional", _SHORT | _HARQ | _ONE_RELAY | {"snr_db": -3}, 120),
    ("ideal", _TWO_RELAYS | {"snr_db": -3, "protocol.name": "max-link", "frames": 10, "protocol.buffer": 3}, 300),
    ("ideal", _TWO_WAY | {"snr_db": 3, "protocol.exchange": "routing"}, 400),
    *(
        ("convolutional", _SHORT | _TWO_WAY | {"snr_db": 3, "protocol.exchange": exchange}, 120)
        for exchange in ("xor", "pnc", "analog")
    ),
    ("ideal", _SLOW_FADES | {"snr_db": 5, "frames": 10, "traffic.arrivals": "periodic", "traffic.load": 1.5}, 400),
    ("traffic.toml", {}, 400),
    ("control.toml", {}, 400),
    ("flows.toml", {"snr_db": -8}, 200),
    ("budget.toml", {}, 400),
    ("matrix.toml", {}, 400),
)

# `write_inputs` makes a file of each.
SCENARIOS = {
    "flows": {
        "snr_db": 5,
        "frames": 2,
        "frame_bits": 64,
        "scheme": {"name": "convolutional", "relaying": "selective"},
        "protocol": {"name": "multi-hop"},
        "topology": {
            "links": [
                {"between": ["Ann", "Hub"], "gain": "9 dB"},
                {"between": ["Bob", "Hub"], "gain": 4, "fading": "rician", "rician_k": 5, "coherence": "frame"},
                {"between": ["Hub", "Gate"], "gain": 8, "fading": "nakagami", "nakagami_m": 3},
                {"between": ["Ann", "Gate"], "gain": 0.01},
            ],
            "flows": [{"from": "Ann", "to": "Gate", "route": ["Ann", "Hub", "Gate"]}, {"from": "Bob", "to": "Gate"}],
            "antennas": {"Gate": 2},
            "power": {"Hub": "3 dB"},
        },
    },
    "budget": {
        "frames": 2,
        "scheme": {"name": "ideal", "relaying": "selective"},
        "channel": {"fading": "rayleigh", "coherence": "frame"},
        "budget": {"carrier_hz": "2 GHz", "power_dbm": 0, "noise_figure_db": 7, "path_loss": "air-to-ground"},
        "topology": {
            "positions": {"source": [0, 0], "drone": [100, 0, 300], "destination": [1000, 0]},
            "movement": {"drone": {"waypoints": [[900, 0, 300]], "speed": 20}},
            "power": {"drone": "6 dBm"},
        },
    },
    "traffic": {
        "snr_db": 5,
        "frames": 20,
        "frame_bits": 100,
        "scheme": {"name": "ideal"},
        "channel": {"fading": "rayleigh", "coherence": "frame"},
        "traffic": {"arrivals": "poisson", "load": 0.9, "queue": 2},
    },
    "control": {
        "snr_db": 0,
        "frames": 5,
        "frame_bits": 100,
        "scheme": {"name": "ideal"},
        "protocol": {"name": "harq", "rounds": 3},
        "channel": {"fading": "rayleigh", "coherence": "frame"},
        "control": {"delay": "0.02 ms", "length": 5, "loss": 0.1},
        "timing": {"guard": 3, "decoding_delay": 7},
    },
    "matrix": {"snr_db": -2, "scheme": {"name": "ldpc", "matrix": "lifted.qc"}},
    "edges": {"snr_db": 3, "scheme": {"name": "uncoded"}, "topology": {"links": "edges.csv"}},
    "grid": {
        "ebn0_db": 9,
        "frames": 4,
        "scheme": {"name": "ideal"},
        "protocol": {"name": "multi-hop", "routing": "fewest-hops"},
        "topology": {"layout": "grid", "relays": 7, "columns": 3, "reach": 0.6},
    },
    "faults": {
        "snr_db": 3,
        "scheme": {"name": "convolutional"},
        "topology": {"relays": 2, "g_sr": [float("inf"), "6 dB"], "g_rd": 2, "antennas": {"relay": 2}},
        "channel": {"fading": "rician", "doppler_hz": 50, "shadowing_db": 3, "estimation_error": 0.01},
        "timing": {"iteration_delay": "0.4 ms", "down": {"relay1": [["1 ms", float("inf")]]}},
    },
}
_FILES = {
    "lifted.qc": "6 3 8\n0 3 5 0 -1 -1\n2 7 1 0 0 -1\n4 6 0 -1 0 0\n",
    "edges.csv": "from,to,gain_db\nsource,mast,6\nmast,destination,3\nsource,destination,-10\n",
    "own_rule.py": """
from relaysim.extend import Relaying, register

@register("choosy")
class Choosy(Relaying):
    least_snr: float = 1.0

    def forward(self, heard):
        return heard.burst(decoded=heard.snr > self.least_snr)
""",
}
# For the keys that have no default, and that no scenario above gives.
KEY_VALUES = {
    "scheme.coded_bits": [1536, 1024],
    "scheme.code_rate": ["2/3", "1/2"],
    "scheme.relay_redundancy_version": [2],
    "scheme.llr_limit": [8.0],
    "scheme.sources": [2],
    "scheme.intersource_offset_db": [10.0],
    "scheme.base_graph": [2],
    "scheme.crc_bits": [16],
    "topology.g_rr": [2.0],
    "protocol.reuse": [3],
}

_FEW = "--workers 1 --max-errors 20 --max-frames 200"
# What fills the recorded store, beside an unfinished point. No two have the same seed, which so picks each one out.
STORED = (
    f"sweep cooperative --set frame_bits=64 --vary snr_db=-3,0 {_FEW}",
    f"sweep {_IDEAL} --set scheme.relaying=af --vary snr_db=10,20 --sampling importance --max-frames 512 --workers 1",
    f"sweep traffic.toml --vary traffic.load=0.5,2 {_FEW}",
    f"sweep flows.toml --vary snr_db=-9,-6 {_FEW}",
    f"sweep control.toml --vary snr_db=0,3 {_FEW}",
    f"sweep {_IDEAL} --set scheme.relaying=df --set protocol.name=successive --vary topology.relays=0,2 {_FEW}",
    f"sweep ideal --set channel.fading=rayleigh --set topology={{relays=1,g_rd=1}} --vary topology.g_sr=1,inf {_FEW}",
    f"sweep budget.toml --set scheme.relaying=df --vary budget.power_dbm=-5,0 {_FEW}",
    f"sweep cooperative --plugin own_rule.py --set scheme.relaying=choosy --vary snr_db=-3,0 {_FEW}",
    f"sweep matrix.toml --vary snr_db=-2,0 {_FEW}",
    f"threshold {_IDEAL} --fer 0.1 --vary topology.g_sr=2,8 --tolerance-db 1 {_FEW}",
    f"threshold uncoded --ber 0.01 --tolerance-db 1 {_FEW}",
    f"threshold {_IDEAL} --fer 1e-4 --sampling importance --tolerance-db 1 --max-frames 2000 --workers 1",
    "threshold convolutional --method exit --workers 1",
    f"threshold budget.toml --fer 0.1 --tolerance-db 1 {_FEW}",
)


def write_inputs():
    """Into the current folder."""
    for name, keys in SCENARIOS.items():
        Path(f"{name}.toml").write_text(tomlkit.dumps(keys), "utf-8")
    for name, text in _FILES.items():
        Path(name).write_text(text, "utf-8")
