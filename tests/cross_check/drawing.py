"""Small scenarios at random. The parts and their choices come from the catalogue, so a new one joins by itself."""

from itertools import combinations, pairwise
from typing import Literal, get_args, get_origin

import numpy as np

from protocols.catalogue import CHANNELS, PROTOCOLS, SCHEMES, is_single_code, keys_of_scheme
from protocols.fixed.relay_selection import MERITS
from protocols.precoding.precoders import PRECODERS
from protocols.relaying.rules import RULES
from relaysim import InputError, Scenario, run
from relaysim.extend import Channel, Precoder, ProtocolError, complex_gaussian, register
from sim.scenario.keys.traffic import TrafficKeys
from tests.cross_check.restless import Restless

CODES = [name for name in SCHEMES if is_single_code(name)]
_MOST_DRAWS = 2000


def choices_in(annotation):
    if get_origin(annotation) is Literal:
        return list(get_args(annotation))
    return [False, True] if annotation is bool else [each for part in get_args(annotation) for each in choices_in(part)]


def is_beyond_the_ideal_code(scenario):
    """It learns only in a run that it cannot follow the noise in amplified copies."""
    is_gauged = scenario.scheme.name == "ideal" or scenario.measures
    if is_gauged and scenario.protocol.name == "restless":  # Its nodes may send the same symbols at once.
        shares_noise = scenario.topology.eavesdroppers and (scenario.channel.evm or scenario.topology.interferers)
        return bool(shares_noise) or len({count for _, count in scenario.network().nodes(data="antennas")}) > 1
    if not (is_gauged and (scenario.channel.evm or scenario.topology.interferers)):
        return False
    try:
        run(scenario)
    except ProtocolError as error:
        if "in common" not in str(error):
            raise
        return True
    return False


class SharedShadow(Channel):
    """A user's own: Rayleigh's law, under a shadow that all links have in common."""

    is_flat = True

    def draw(self, link, random):
        shadow = link.stream("shadow").gamma(4, 1 / 4, (link.shape[0], 1, 1, link.shape[3], 1))
        return np.sqrt(shadow) * complex_gaussian(random, link.shape)


class Greedy(Precoder):
    """A user's own: a beam, with each subcarrier's power in proportion to its SNR."""

    def weights(self, aim):
        snr = aim.snr + 1e-9
        return aim.beam * np.sqrt(snr / snr.mean(axis=2, keepdims=True))[:, None]


class Drawing:
    def __init__(self, *seed):
        register("shared-shadow")(SharedShadow)
        register("restless")(Restless)
        register("greedy")(Greedy)
        self.random = np.random.default_rng(seed)

    def pick(self, choices):
        choices = list(choices)
        return choices[self.random.integers(len(choices))]

    def chance(self, share):
        return bool(self.random.random() < share)

    def gain(self):
        return round(float(10 ** self.random.uniform(-0.3, 0.9)), 2)

    def scenario(self, suits=lambda scenario: True, change=lambda keys: keys):
        """It draws until the parts combine. A refusal is no fault, but any other error is."""
        for _ in range(_MOST_DRAWS):
            try:
                scenario = Scenario.load(change(self.shaped(self.keys())))
            except InputError:
                continue
            if not is_beyond_the_ideal_code(scenario) and suits(scenario):
                return scenario
        raise AssertionError("no scenario suits this law")

    def keys(self):
        code = "ideal" if self.chance(0.5) else self.pick(CODES)
        protocol, rule = self.pick(PROTOCOLS), self.pick(RULES)
        if PROTOCOLS[protocol].has_stories():
            rule = self.pick(PROTOCOLS[protocol].relaying_rules or ["df"])
        frames = self.pick([1, 1, 2, 3, 5])
        scheme = self.own_keys(keys_of_scheme(code, rule), 0.25) | {"name": code, "relaying": rule}
        if code == "ideal":
            scheme["rate"] = self.pick([0.5, 1, 2])
        protocol_keys = self.own_keys(PROTOCOLS[protocol], 0.6, with_counts=True) | {"name": protocol}
        if protocol == "relay-selection":
            protocol_keys["rule"] = self.pick(MERITS)
        topology = self.topology()
        measures = (
            ["information", "secrecy_rate"] if "eavesdroppers" in topology else ["information"] * self.chance(0.3)
        )
        return {
            "measures": measures,
            "seed": int(self.random.integers(1000)),
            "frames": frames,
            "warm_up": self.pick(range(frames)) if self.chance(0.3) else 0,
            "frame_bits": 48,
            "snr_db": int(self.random.integers(-2, 13)),
            "scheme": scheme,
            "protocol": protocol_keys,
            "topology": topology,
            "channel": self.channel(),
            "timing": self.some_of({"guard": 5, "decoding_delay": 3, "down": {"relay1": [100, 250]}}, 0.1),
            "control": self.some_of({"delay": 7, "length": 3, "loss": 0.1, "measurement_correlation": 0.7}, 0.1)
            | ({"policy": "random"} if protocol == "restless" else {}),
            "radio": self.some_of({"sense_threshold": 4, "listen_power": 0.3, "sleep_power": 0.02}, 0.2),
            "traffic": self.traffic() if self.chance(0.3) else {},
        }

    def shaped(self, keys):
        """Two scenarios in five get some of OFDM, arrays, a surface and pilots."""
        if self.chance(0.6):
            return keys
        channel, topology = keys["channel"], keys["topology"]
        if self.chance(0.5):
            keys["ofdm"] = {"subcarriers": self.pick([4, 7, 16]), "spacing_hz": 120e3, "cyclic_prefix": 0.25}
            profiles = {"profile": "tdl-c300"}, {"profile": "tdl-d", "delay_spread": "1 us"}
            channel |= (
                {"fading": "rayleigh"} | self.pick(profiles) if self.chance(0.7) and "file" not in channel else {}
            )
        if self.chance(0.5):
            keys["scheme"]["precoding"] = self.pick(name for name, kind in PRECODERS.items() if kind)
            topology["antennas"] |= self.some_of({"source": 3, "relay": 3, "destination": 2}, 0.5)
        channel |= self.some_of({"pilots": self.pick([1, 3]), "antenna_correlation": 0.6}, 0.3)
        if self.chance(0.4):
            topology["surfaces"] = {"wall": {"elements": self.pick([1, 6]), "phase_bits": self.pick([None, 1, 3])}}
            if "links" in topology:
                nodes = [node for node in ("source", "relay1", "destination") if self.chance(0.8)] or ["source"]
                topology["links"] += [{"between": [node, "wall"], "gain": self.gain() / 10} for node in nodes]
            else:
                topology["positions"] = topology.get("positions", {}) | {"wall": [0.6, 2.2]}
        return keys

    def own_keys(self, table, share, with_counts=False):
        keys = {}
        for name, field in table.model_fields.items():
            choices = choices_in(field.annotation)
            if with_counts and int in (field.annotation, *get_args(field.annotation)):
                choices = range(4)
            if choices and self.chance(share):
                keys[name] = self.pick(choices)
        return keys

    def some_of(self, keys, share):
        return {key: value for key, value in keys.items() if self.chance(share)}

    def traffic(self):
        return self.own_keys(TrafficKeys, 1) | {"load": self.pick([0.2, 0.7, 3])} | self.some_of({"queue": 1}, 0.5)

    def channel(self):
        keys = {
            "fading": self.pick(CHANNELS),
            "coherence": self.pick(["frame"] * 5 + ["timeline"] * 2 + ["symbol", "block", 20, 150]),
            "reciprocal": self.chance(0.3),
            "rician_k": self.pick([1, 5, 30]),
            "nakagami_m": self.pick([0.6, 2, 6]),
        }
        if keys["fading"] == "trace":
            keys |= {"file": self.random.exponential(size=500), "start": "random", "normalise": True}
        impairments = {"doppler_hz": 2000, "shadowing_db": 4, "estimation_error": 0.05, "evm": 0.15}
        return keys | self.some_of(impairments, 0.1)

    def topology(self):
        keys = self.pick([self.parallel] * 4 + [self.line] * 2 + [self.graph] * 3 + [self.poisson])()
        antennas = {role: 2 for role in ("source", "relay", "destination") if self.chance(0.25)}
        power = {node: self.pick([0.25, 3]) for node in ("source", "relay", "relay1") if self.chance(0.3)}
        if "links" not in keys and self.chance(0.15):
            keys |= {"interferers": ["jammer"], "positions": {"jammer": [self.pick([-1, 0.5, 2]), 2]}}
        if self.chance(0.25):
            keys = self.with_an_eavesdropper(keys)
        return keys | {"antennas": antennas, "power": power} | self.some_of({"g_loop": 0.2}, 0.5)

    def with_an_eavesdropper(self, keys):
        if "links" in keys:
            own = [{"between": [node, "eve"], "gain": self.gain() / 4} for node in ("source", "relay1")]
            return keys | {"eavesdroppers": ["eve"], "links": keys["links"] + own}
        return keys | {"eavesdroppers": ["eve"], "positions": keys.get("positions", {}) | {"eve": [0.3, -1.5]}}

    def parallel(self):
        relays = self.pick([0, 1, 1, 2, 2, 3])
        gains = {key: [self.gain() for _ in range(relays)] for key in ("g_sr", "g_rd") if relays}
        crossing = {"inter_relay_interference": True, "g_rr": self.gain() / 4} if self.chance(0.5) else {}
        return {"relays": relays, "g_sd": self.pick([0, 0.3, 1])} | gains | crossing

    def line(self):
        return {"relays": self.pick([1, 2, 3]), "layout": self.pick(["line", "random"])}

    def poisson(self):
        return {"layout": "poisson", "density": self.pick([0.5, 2]), "radius": 0.6, "g_sd": self.pick([0, 1])}

    def graph(self):
        """A chain with further links, and perhaps a second flow. Some links differ by direction."""
        nodes = ["source", *(f"relay{n + 1}" for n in range(self.pick([1, 2, 3]))), "destination"]
        pairs = [pair for pair in combinations(nodes, 2) if pair in pairwise(nodes) or self.chance(0.6)]
        flows = [("source", "destination"), self.pick([("destination", "source"), (nodes[-2], "destination")])]
        if self.chance(0.25):
            flows[0] = "source", ["destination", nodes[-2]]
        links = []
        for a, b in pairs:
            ends = [{"from": a, "to": b}, {"from": b, "to": a}] if self.chance(0.2) else [{"between": [a, b]}]
            links += [each | {"gain": self.gain()} for each in ends]
        return {
            "links": links,
            "flows": [{"from": a, "to": b} for a, b in flows[: 1 + self.chance(0.4)]],
        }
