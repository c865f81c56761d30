"""What a code, a relaying rule or a protocol of one's own is made of. These names stay from release to release."""

from phy.codes.evidence import Evidence
from phy.codes.iteration import Decided
from protocols.catalogue import SCHEMES
from protocols.errors import ProtocolError
from protocols.keys import Needs
from protocols.parameters import Parameters
from protocols.parts.code import Code, Soft
from protocols.parts.node import Frame, Node, Process, Signal
from protocols.parts.protocol import Job, Protocol
from protocols.parts.relaying import Heard, Relaying
from protocols.roles import Burst, Reception
from protocols.schedules import Transmission, back_to_back
from protocols.scheme import Scheme
from sim.basics.errors import InputError, did_you_mean
from sim.scenario.plugins import register

__all__ = [
    "Burst",
    "Code",
    "Decided",
    "Evidence",
    "Frame",
    "Heard",
    "Job",
    "Needs",
    "Node",
    "Parameters",
    "Process",
    "Protocol",
    "ProtocolError",
    "Reception",
    "Relaying",
    "Scheme",
    "Signal",
    "Soft",
    "Transmission",
    "back_to_back",
    "register",
    "scheme_class",
]


def scheme_class(name: str) -> type[Scheme[Parameters]]:
    """The class of an existing scheme, to derive from. Its keys are in its `parameters_type`."""
    if name not in SCHEMES:
        raise InputError(f"there is no scheme {name}.{did_you_mean(name, SCHEMES)}")
    return SCHEMES[name]
