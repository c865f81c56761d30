"""What must hold whatever the scenario is. `make test` draws a few, and `make cross-check` many.

CROSS_CHECK_SEEDS=START:STOP draws others.
"""

import math
import os

import networkx as nx
import pytest
from scipy import stats

from relaysim import InputError, Scenario, run, sweep
from relaysim.testing import check_causality, check_half_duplex
from sim.runs.importance.causes import shared_slots
from sim.runs.theory import theory_of
from sim.scenario.building.parts import scheme_of
from sim.scenario.building.timelines import timeline_of
from tests.cross_check import retelling
from tests.cross_check.comparing import differences, measured, require_in_the_end, require_the_same, where_frames_fail
from tests.cross_check.drawing import Drawing, is_beyond_the_ideal_code

pytestmark = [pytest.mark.filterwarnings("ignore::UserWarning"), pytest.mark.usefixtures("forget_plugins")]
LONG_RUN = range(*map(int, os.environ.get("CROSS_CHECK_SEEDS", "100:200").split(":")))


def drawn(few):
    seeds = [*range(few), *(pytest.param(seed, marks=pytest.mark.slow) for seed in LONG_RUN)]
    return pytest.mark.parametrize("seed", seeds)


def has_fixed_nodes(scenario):
    return scenario.topology.layout != "poisson"


def has_a_plain_schedule(scenario):
    is_fixed = not scenario.protocol.reacts and not any(slot.is_selected for slot in scenario.schedule())
    return is_fixed and scenario.scheme.relaying in retelling.RULES


def without(*tables):
    return lambda keys: {key: value for key, value in keys.items() if key not in tables}


@drawn(25)
def test_the_books_balance(seed):
    scenario = Drawing(1, seed).scenario()
    result = run(scenario)
    network = result.network
    check_half_duplex(result), check_causality(result)
    sending = [event for event in result.timeline if event.action == "transmit"]
    # An amplified signal and a short frame of QAM have their mean power only on average.
    is_exact = scenario.scheme.name == "ideal"
    for node, usage in result.nodes.items():
        periods = sum(end - start for start, end in {(e.start, e.end) for e in sending if e.node == node})
        spent = periods * network.nodes[node].get("power", 1)
        amplifies = scenario.scheme.relaying == "af" or getattr(scenario.protocol, "exchange", "") == "analog"
        if scenario.scheme.relaying != "fixed-gain" and (is_exact or not amplifies):
            assert usage.energy == pytest.approx(spent, rel=1e-6 if is_exact else 0.5), scenario.to_dict()

    flows = [flow.between for flow in result.flows]
    counted = set(range(scenario.warm_up * len(flows) + 1, scenario.frames * len(flows) + 1))
    finals = [d for d in result.decodings if d.node == flows[(d.frame - 1) % len(flows)][1]]
    lost = [loss.frame for loss in result.losses]
    dropped = {loss.frame for loss in result.losses if "dropped" in str(loss.causes)}
    right = [d.frame for d in finals if not d.is_wrong]
    assert sorted(right + lost) == list(range(1, max(counted) + 1)), scenario.to_dict()
    assert not dropped & {event.frame for event in sending}
    counts = len(counted), len(counted & set(lost)), len(counted & dropped)
    assert (result.frames, result.frame_errors, result.drops) == counts

    time, bits = max(result.duration - result.warm_up_time, 1), result.bits / result.frames
    for node in network:
        spans = {(e.start, e.end) for e in sending if e.node == node and e.frame in counted}
        assert sum(end - start for start, end in spans) <= time, scenario.to_dict()
    assert result.throughput == pytest.approx(len(counted & {event.frame for event in sending}) * bits / time)
    assert result.goodput == pytest.approx(len(counted & set(right)) * bits / time)


@drawn(8)
def test_eb_n0_is_what_a_timeline_with_no_loss_spends(seed):
    """`incremental` counts the slots that nobody asks for too."""

    def lossless(keys):
        channel = {key: value for key, value in keys["channel"].items() if key not in ("estimation_error", "evm")}
        traffic = keys["traffic"] and keys["traffic"] | {"queue": None}
        return without("timing", "control")(keys) | {"snr_db": 70, "channel": channel, "traffic": traffic}

    def loses_nothing(scenario):
        if scenario.protocol.reacts and scenario.topology.interferers:  # It may make up for losses by trying again.
            return False
        (point,) = sweep(scenario, max_frames=40, workers=1)
        return not (point.frame_errors or any(relay.frame_errors for relay in point.relays.values()))

    scenario = Drawing(2, seed).scenario(lambda s: s.scheme.relaying != "incremental" and loses_nothing(s), lossless)

    def faults_at(effort):
        point = measured(scenario, effort)
        excess_db = point.snr_db + 10 * math.log10(point.energy) - point.ebn0_db
        return excess_db if abs(excess_db) > 0.15 else None

    require_in_the_end(faults_at, scenario)
    asked = run(scenario.replace({"ebn0_db": 7}))
    assert run(scenario.replace({"snr_db": asked.snr_db})).ebn0_db == pytest.approx(7, abs=0.02)


@drawn(4)
def test_a_schedule_and_its_story_give_the_same_rates(seed):
    """With no warm-up, since only a schedule knows how much of one went into filling a pipeline."""

    def can_be_retold(scenario):
        scheme = scheme_of(scenario)
        remembers = any(scheme.carries_over(at_relay=at) != "nothing" for at in (True, False))
        is_plain = has_a_plain_schedule(scenario)
        if getattr(scenario.scheme, "detector", None) == "subtract":
            return False
        return is_plain and has_fixed_nodes(scenario) and not (remembers and shared_slots(timeline_of(scenario)))

    scenario = Drawing(3, seed).scenario(can_be_retold, without("timing", "control", "traffic", "warm_up"))
    scenario = where_frames_fail(scenario)
    story = retelling.retold(scenario)
    require_the_same(scenario, story)
    assert run(story).ebn0_db == pytest.approx(run(scenario).ebn0_db)


@drawn(2)
def test_relaying_on_request_loses_the_frames_that_selective_relaying_loses(seed):
    """It only leaves out slots that are not needed. The ideal code knows for certain which those are."""

    def on_request(keys):
        scheme = {"name": "ideal", "rate": keys["scheme"].get("rate", 1), "relaying": "incremental"}
        return without("timing", "control", "traffic", "protocol")(keys) | {"scheme": scheme}

    def has_no_memory_of_time(scenario):
        channel = scenario.channel
        return channel.doppler_hz is None and channel.fading != "trace" and not isinstance(channel.coherence, int)

    scenario = where_frames_fail(Drawing(4, seed).scenario(has_no_memory_of_time, on_request))
    require_the_same(scenario, scenario.replace({"scheme.relaying": "selective"}), names=("fer",))


@drawn(3)
def test_under_fades_that_last_a_schedule_and_its_story_lose_the_same_frames(seed):
    """Not only at the same rate: the ideal code meets the very same fades in both engines."""

    def lasting(keys):
        channel = keys["channel"] | {"coherence": keys["seed"] % 3 * 70 or "timeline"}
        scheme = {"name": "ideal", "rate": 1, "relaying": keys["scheme"]["relaying"]}
        return without("timing", "control", "traffic")(keys) | {"channel": channel, "scheme": scheme}

    def suits(scenario):
        is_plain = has_a_plain_schedule(scenario)
        is_exact = scenario.channel.fading != "none" and not scenario.channel.shadowing_db and has_fixed_nodes(scenario)
        return is_plain and is_exact and not shared_slots(timeline_of(scenario))

    scenario = where_frames_fail(Drawing(11, seed).scenario(suits, lasting))
    planned, told = (timeline_of(each).run(0, 100) for each in (scenario, retelling.retold(scenario)))
    assert (planned.bit_errors[0] == told.bit_errors[0]).all(), scenario.to_dict()
    for name in ("information", "leaked"):
        assert getattr(planned, name).values == pytest.approx(getattr(told, name).values, rel=1e-4), scenario.to_dict()
    assert planned.node_energy.values == pytest.approx(told.node_energy.values)


@drawn(4)
def test_importance_and_plain_sampling_agree(seed):
    def is_served(scenario):
        """A protocol that reacts shows only in a run how many fades it needs."""
        try:
            return bool(sweep(scenario.replace({"snr_db": -9}), sampling="importance", max_frames=9, workers=1))
        except InputError:
            return False

    scenario = Drawing(5, seed).scenario(is_served)
    scenario = where_frames_fail(scenario, most=0.05)

    def faults_at(effort):
        weighted, plain = measured(scenario, effort, "importance"), measured(scenario, effort)
        means = {name: (getattr(weighted, name), getattr(plain, name)) for name in ("energy", "throughput")}
        apart = {name: pair for name, pair in means.items() if pair[0] != pytest.approx(pair[1], rel=0.05)}
        return differences(weighted, plain) | apart

    require_in_the_end(faults_at, scenario)


@drawn(4)
def test_the_ideal_code_on_one_link_has_its_closed_form(seed):
    def one_link(keys):
        topology = keys["topology"]
        own = {"g_sd": 0.5, "antennas": topology["antennas"], "power": {"source": topology["power"].get("source", 1)}}
        channel = {key: keys["channel"][key] for key in ("fading", "coherence", "reciprocal", "rician_k", "nakagami_m")}
        scheme = {"name": "ideal", "rate": keys["scheme"].get("rate", 1)}
        return without("timing", "control", "traffic", "measures")(keys) | {
            "topology": own,
            "channel": channel,
            "scheme": scheme,
        }

    def sends_once(scenario):
        channel = scenario.channel
        is_classical = channel.fading in ("rayleigh", "rician", "nakagami")
        is_slow = channel.coherence in ("frame", "timeline")
        return is_classical and is_slow and getattr(scenario.protocol, "rounds", 1) == 1

    scenario = where_frames_fail(Drawing(6, seed).scenario(sends_once, one_link))
    channel, antennas = scenario.channel, scenario.topology.antennas
    pairs, k, m = antennas.source * antennas.destination, channel.rician_k, channel.nakagami_m
    summed_power = {
        "rayleigh": stats.gamma(pairs),
        "nakagami": stats.gamma(pairs * m, scale=1 / m),
        "rician": stats.ncx2(2 * pairs, 2 * pairs * k, scale=1 / (2 + 2 * k)),
    }[channel.fading]
    snr = 0.5 * scenario.topology.power["source"] * 10 ** (scenario.snr_db / 10) / antennas.source
    exact = summed_power.cdf((2**scenario.scheme.rate - 1) / snr)

    def faults_at(effort):
        point = measured(scenario, effort)
        assert point.theory_fer in (None, pytest.approx(exact, rel=1e-4))
        return None if point.fer_interval[0] <= exact <= point.fer_interval[1] else (exact, point.fer_interval)

    require_in_the_end(faults_at, scenario)


@drawn(4)
def test_a_theory_line_is_drawn_only_where_it_holds(seed):
    def has_one(scenario):
        return theory_of(scenario).fer is not None

    def ideal(keys):
        own = {"name": "ideal", "relaying": keys["scheme"]["relaying"], "finite": keys["seed"] % 4 == 0}
        return keys | {"scheme": own}

    scenario = where_frames_fail(Drawing(12, seed).scenario(lambda s: s.channel.fading != "none" and has_one(s), ideal))

    def faults_at(effort):
        point = measured(scenario, effort)
        claims = [(point.theory_fer, *point.fer_interval)]
        claims += [(own.theory, *own.interval) for own in point.measures.values() if own.theory is not None]
        return [claim for claim in claims if not claim[1] <= claim[0] <= claim[2]]

    require_in_the_end(faults_at, scenario)


@drawn(2)
def test_where_no_signals_overlap_no_real_code_beats_the_ideal_one(seed):
    def has_lone_signals(scenario):
        is_summed = getattr(scenario.protocol, "exchange", "") in ("pnc", "analog")
        is_disturbed = scenario.channel.evm or scenario.topology.interferers
        may_share_noise = (
            is_disturbed
            and scheme_of(scenario).rule.amplifies
            and scenario.topology.antennas.relay * scenario.topology.antennas.source > 1
        )
        return scenario.scheme.name != "ideal" and not (
            is_summed or may_share_noise or shared_slots(timeline_of(scenario))
        )

    real = where_frames_fail(Drawing(7, seed).scenario(has_lone_signals, without("timing", "control", "traffic")))
    scheme = scheme_of(real)
    periods = scheme.transceiver.periods(scheme.setting.flows[0].source)
    # After Polyanskiy, Poor and Verdú: in n periods, luck adds a spread of under 1/√n nats to a period's information.
    rate = scheme.message_bits / periods
    snr = 2**rate - 1
    luck = math.sqrt((1 - (1 + snr) ** -2) / periods) * math.log2(math.e)
    margin_db = 10 * math.log10(snr / (2 ** max(rate - 2 * luck, rate / 4) - 1))
    keys = real.to_dict() | {"scheme": {"name": "ideal", "rate": rate, "relaying": real.scheme.relaying}}
    ideal = Scenario.load(keys | {"snr_db": real.snr_db + margin_db})

    def faults_at(effort):
        (_, of_real), (of_ideal, _) = measured(real, effort).fer_interval, measured(ideal, effort).fer_interval
        return (of_real, of_ideal) if of_real < of_ideal else None

    require_in_the_end(faults_at, real)


@drawn(8)
def test_the_ideal_code_loses_just_the_frames_whose_information_is_too_little(seed):
    def gauged(keys):
        scheme = {"name": "ideal", "rate": 1, "relaying": keys["scheme"]["relaying"]}
        return keys | {"scheme": scheme, "measures": ["information", *keys["measures"]]}

    scenario = where_frames_fail(Drawing(13, seed).scenario(has_fixed_nodes, gauged))
    books = timeline_of(scenario).run(0, 60)
    is_short, is_lost = books.information.values < 1 - 1e-6, books.bit_errors[0] > 0
    assert (is_short == is_lost).all(), scenario.to_dict()
    unwatched = timeline_of(scenario.replace({"measures": None})).run(0, 60)
    assert (unwatched.bit_errors == books.bit_errors).all(), scenario.to_dict()


@drawn(4)
def test_a_real_code_meets_the_air_that_the_ideal_one_does(seed):
    """With relays that only amplify, no decision can change it."""

    def amplifying(keys):
        scheme = {"name": "uncoded", "relaying": ["af", "fixed-gain"][keys["seed"] % 2]}
        return without("control")(keys) | {"scheme": scheme, "measures": ["information", *keys["measures"]]}

    def as_ideal(scenario):
        return Scenario.load(scenario.to_dict() | {"scheme": {"name": "ideal", "relaying": scenario.scheme.relaying}})

    real = Drawing(14, seed).scenario(lambda s: not is_beyond_the_ideal_code(as_ideal(s)), amplifying)
    require_the_same(real, as_ideal(real), names=("information", "secrecy_rate"))


def as_links(scenario, name=str, factor=1):
    """Its keys, with the network spelled out under other names."""
    network = scenario.network()
    flows = [{"from": name(a), "to": name(b)} for a, b, _ in scenario.topology.each_flow]
    nodes = [node for node in network if network.degree(node)]
    topology = {
        "links": [
            {"from": name(a), "to": name(b), "gain": factor * gain}
            for a, b, gain in network.to_directed().edges(data="gain")
            if a != b
        ],
        "flows": flows,
        "g_loop": factor * scenario.topology.g_loop,
        "antennas": {name(node): network.nodes[node]["antennas"] for node in nodes},
        "power": {name(node): own["power"] / factor for node, own in network.nodes(data=True) if "power" in own},
    }
    for key in ("interferers", "eavesdroppers"):
        topology[key] = [name(node) for node in getattr(scenario.topology, key) or ()] or None
    keys = scenario.to_dict()
    down = {name(node): spans for node, spans in keys["timing"].get("down", {}).items()}
    return keys | {"topology": topology, "timing": keys["timing"] | {"down": down}}


@drawn(3)
def test_the_names_of_the_nodes_change_no_rate(seed):
    scenario = where_frames_fail(Drawing(8, seed).scenario(has_fixed_nodes))
    backwards = dict(zip(sorted(scenario.network()), "ZYXWVUTS", strict=False))
    require_the_same(scenario, Scenario.load(as_links(scenario, backwards.get)))


@drawn(2)
def test_gains_and_powers_can_trade_ten_decibels(seed):
    scenario = where_frames_fail(Drawing(9, seed).scenario(has_fixed_nodes))
    louder = as_links(scenario, factor=10)
    require_the_same(scenario, Scenario.load(louder))
    same_powers = louder["topology"] | {"power": as_links(scenario)["topology"]["power"]}
    require_the_same(scenario, Scenario.load(louder | {"topology": same_powers, "snr_db": scenario.snr_db - 10}))


@drawn(2)
def test_keys_an_edge_list_and_graphml_are_one_network(seed, tmp_path):
    scenario = where_frames_fail(Drawing(10, seed).scenario(has_fixed_nodes))
    keys = as_links(scenario)
    topology = keys["topology"]
    rows = [f"{link['from']},{link['to']},{10 * math.log10(link['gain'])}" for link in topology["links"]]
    (tmp_path / "net.csv").write_text("\n".join(["from,to,gain_db", *rows]))
    graph = nx.DiGraph([(link["from"], link["to"], {"gain": link["gain"]}) for link in topology["links"]])
    for key in ("antennas", "power"):
        nx.set_node_attributes(graph, topology[key], key)
    nx.write_graphml(graph, tmp_path / "net.graphml")
    from_graphml = without("antennas", "power")(topology) | {"links": tmp_path / "net.graphml"}
    for own in (topology | {"links": tmp_path / "net.csv"}, from_graphml):
        require_the_same(scenario, Scenario.load(keys | {"topology": own}))
