"""What a node's radio senses and spends, beside what it sends."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Hardware:
    sense_threshold: float = 1.0
    """Over the noise at one antenna."""
    listen_power: float = 0.0
    """In units of P₀, whenever it neither sends nor sleeps."""
    sleep_power: float = 0.0

    @property
    def spends_when_idle(self) -> bool:
        return bool(self.listen_power or self.sleep_power)

    def idle_energy(self, periods: float, sending: float, asleep: float) -> float:
        """Of one node in so many periods, of which it sent in some and slept in others."""
        return self.listen_power * (periods - sending - asleep) + self.sleep_power * asleep
