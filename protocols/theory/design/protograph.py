"""The design of a protograph for a relay network: several chains anneal it, and the best ones go on.

The chains and their steps are fixed, so the result depends on the seed, and not on the machine's speed or cores.
"""

import math
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from operator import attrgetter

import numpy as np

from phy.ldpc.annealing import Chain, plain_start, threshold
from phy.ldpc.evolution import INTERFERED
from phy.ldpc.protograph import rows_of
from phy.randomness import stream
from protocols.papers.ldpc_cstc import LdpcCstcCode
from protocols.theory.design.brief import Brief, Infeasible, Proposal
from protocols.theory.design.receivers import Receivers

# The chains, the stages, and the first and last temperature in dB: of a short heat, and of the final.
_ROUNDS = (6, 10, 2e-3, 6e-4), (2, 80, 1.5e-3, 1e-4)
_STEPS_A_STAGE = 6000
_STAGES_APART = 16  # Then the chains all go on from the best.
_RELAYED_SHARES = 1, 11 / 12, 5 / 6, 3 / 4, 1 / 2
_SPARE_ITERATIONS = 2  # A real frame is sometimes slower than an endless one.
_CHECKED_FRAMES = 10


def ldpc_cstc(code: LdpcCstcCode, brief: Brief) -> Iterator[Proposal]:
    """At the rate of the scenario's own protograph, the lowest SNR."""
    setting = brief.setting
    if not setting.relays or (len(setting.relays) > 1 and not setting.protocol.has_equal_slots):
        raise Infeasible("topology.relays: there are designs for one half-duplex relay, or for successive ones")
    brief.say("measuring what each receiver hears")
    receivers = Receivers(setting, code, brief.bench, code.iterations / _SPARE_ITERATIONS)
    own = Chain(code.graph, threshold(code.graph, receivers, brief.snr_db), code.graph.message)
    best = min(_annealed(_starts(own, receivers, brief), receivers, brief), own, key=attrgetter("cost"))
    graph = best.graph
    steps = (
        "the scenario's own protograph "
        + ("never converges" if math.isinf(own.snr_db) else f"converges from {own.snr_db:.2f} dB"),
        f"the best one has {graph.edges} edges, and its relay uses {graph.relayed} of {graph.message} message columns",
        *(
            f"it converges at {place.name} from {threshold(graph, receivers.only(index), best.snr_db):.2f} dB"
            for index, place in enumerate(receivers.places)
        ),
    )
    keys = {"source_checks": rows_of(graph.source), "relay_checks": rows_of(graph.relay)}
    # What a frame needs beyond an endless one falls with the root of its length.
    step_db = max(round(25 / math.sqrt(code.info_bits), 2), 0.02)
    for attempt in range(1, 100):
        snr_db = round(best.snr_db + step_db * max(attempt, attempt * attempt // 4), 2)
        yield Proposal(keys, snr_db, steps, flawless_frames=_CHECKED_FRAMES)


def _starts(own: Chain, receivers: Receivers, brief: Brief) -> list[Chain]:
    """A relay that says less is easier to decode and cancel, but small changes seldom lead there."""
    is_interfered = any(place.kind == INTERFERED for place in receivers.places)
    chains = [own]
    for share in _RELAYED_SHARES:
        relayed = max(round(own.relayed * (share if is_interfered else 1)), 1)
        graph = plain_start(own.graph, relayed)
        chains.append(Chain(graph, threshold(graph, receivers, min(own.snr_db, brief.snr_db + 20) + 3), relayed))
    if not (chains := [chain for chain in chains if chain.snr_db < math.inf]):
        raise Infeasible("scheme.iterations or the links block it: no protograph converges at any SNR")
    return chains


def _annealed(chains: list[Chain], receivers: Receivers, brief: Brief) -> Chain:
    steps, by_cost = math.ceil(_STEPS_A_STAGE * brief.effort), attrgetter("cost")
    total, done = sum(count * stages for count, stages, *_ in _ROUNDS), 0
    with ThreadPoolExecutor(2) as threads:  # The kernels release the interpreter's lock.
        for count, stages, hottest, coldest in _ROUNDS:
            chains = sorted(chains, key=by_cost)[:count]
            for stage, temperature in enumerate(np.geomspace(hottest, coldest, stages), start=1):
                running = [
                    threads.submit(chain.annealed, receivers, steps, temperature, stream(brief.setting.seed, done + n))
                    for n, chain in enumerate(chains)
                ]
                chains, done = [future.result() for future in running], done + count
                best = min(chains, key=by_cost)
                if stage % _STAGES_APART == 0:
                    chains = [best] * count
                if done * 20 // total > (done - count) * 20 // total:
                    brief.say(f"annealing, {done / total:.0%}: the best converges from {best.snr_db:.3f} dB")
    return best
