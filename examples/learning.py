"""Learning which relay to use. The agent sees the SNRs of both hops of three relays, and is told only of success.

It learns a table of each relay's chance, by the levels of that relay's two SNRs. Run: python examples/learning.py
"""

import gymnasium
import numpy as np

from relaysim import Scenario, gym, plot, sweep
from relaysim.extend import Node, Process, Protocol, register

RELAYS = 3
LEVELS = 2.0 ** np.arange(-2.1, 2.5, 0.3)  # One of them is the SNR that a frame needs, so it can learn exactly.
KEYS = {
    "scheme": {"name": "ideal"},
    "snr_db": 5,
    "channel": {"fading": "rayleigh", "coherence": "timeline"},
    "topology": {"relays": RELAYS, "g_sd": 0, "g_sr": 1, "g_rd": 1},
}


@register("choosing", KEYS)
class Choosing(Protocol):
    """A policy chooses the relay for each frame"""

    may_overlap = False
    observation_space = gymnasium.spaces.Box(0, 1e6, (RELAYS, 2))
    action_space = gymnasium.spaces.Discrete(RELAYS)

    def source(self, node: Node) -> Process:
        while frame := (yield node.next_frame()):
            snrs = []
            for relay in node.relays:
                snrs.append((yield node.measure((node.name, relay), (relay, frame.destination))))
            action = yield node.choose(snrs)
            yield node.send(frame, to=node.relays[action])
            node.reward((yield node.message("destination", within=node.periods)) is True)

    def relay(self, node: Node) -> Process:
        while True:
            frame = yield node.decode((yield node.listen()))
            yield node.send(frame, to="destination", power=frame.passes)

    def destination(self, node: Node) -> Process:
        while True:
            frame = yield node.decode((yield node.listen()))
            node.deliver(frame)
            node.tell("source", frame.passes)


def train(steps: int) -> np.ndarray:
    """It tries the relay whose cell it knows least. It gives each cell's share of successes."""
    env = gym.make("choosing")
    successes, tries = np.zeros((2, len(LEVELS) + 1, len(LEVELS) + 1))
    for _ in range(steps):
        first, second = np.digitize(env.reset()[0], LEVELS).T
        action = tries[first, second].argmin()
        successes[first[action], second[action]] += env.step(action)[1]
        tries[first[action], second[action]] += 1
    return (successes + 0.5) / (tries + 1)


def max_min(snrs: np.ndarray) -> int:
    return snrs.min(axis=1).argmax()


if __name__ == "__main__":
    chances = train(5000)

    def learned(snrs: np.ndarray) -> int:
        return chances[*np.digitize(snrs, LEVELS).T].argmax()

    axes = {"control.policy": [learned, max_min, "random"], "snr_db": "0:2:12"}
    plot(sweep(Scenario.load("choosing"), axes, max_errors=100, max_frames=10_000), "learning.png", quantity="fer")
