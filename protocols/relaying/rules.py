"""The relaying rules, by name. After Laneman, Tse and Wornell, "Cooperative Diversity in Wireless Networks", 2004."""

from protocols.contracts.relaying import Heard, Relaying
from protocols.contracts.signals import Burst


class DecodeAndForward(Relaying):
    is_monotone = True

    def forward(self, heard: Heard) -> Burst:
        return heard.burst(decoded=True)


class Perfect(DecodeAndForward):
    is_genie = True


class Selective(Relaying):
    needs_check = True
    is_monotone = True

    def forward(self, heard: Heard) -> Burst:
        return heard.burst(decoded=heard.passes)


class Incremental(Selective):
    access = "on-request"


class BestRelay(Selective):
    access = "contention"


class AmplifyAndForward(Relaying):
    decodes, amplifies = False, True
    is_monotone = True

    def forward(self, heard: Heard) -> Burst:
        return heard.burst(amplified=True)


class FixedGain(AmplifyAndForward):
    """Hasna and Alouini, "A performance study of dual-hop transmissions with fixed gain relays", 2004."""

    def forward(self, heard: Heard) -> Burst:
        return heard.burst(amplified=True, fixed_gain=True)


class CompressAndForward(Relaying):
    decodes, compresses = False, True
    is_monotone = True

    def forward(self, heard: Heard) -> Burst:
        return heard.burst(compressed=True)


RULES: dict[str, type[Relaying]] = {
    "df": DecodeAndForward,
    "selective": Selective,
    "incremental": Incremental,
    "best-relay": BestRelay,
    "af": AmplifyAndForward,
    "fixed-gain": FixedGain,
    "compress": CompressAndForward,
    "perfect": Perfect,
}
