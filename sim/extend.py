"""What a part of one's own is made of. These names stay from release to release."""

from phy.channel.noise import complex_gaussian
from phy.codes.evidence import Evidence
from phy.codes.iteration import Decided
from protocols.catalogue import SCHEMES
from protocols.contracts.channel import Channel, Link
from protocols.contracts.choice import Choice
from protocols.contracts.code import Code, Soft
from protocols.contracts.node import Frame, Node, Process, Signal
from protocols.contracts.precoder import Aim, Precoder
from protocols.contracts.protocol import Job, Protocol
from protocols.contracts.relaying import Heard, Relaying
from protocols.contracts.schedules import Transmission, back_to_back
from protocols.contracts.scheme import Scheme
from protocols.contracts.signals import Burst, Reception
from protocols.errors import ProtocolError
from protocols.keys.kinds import Parameters
from protocols.keys.needs import Needs
from protocols.keys.times import Duration
from sim.basics.errors import InputError, did_you_mean
from sim.scenario.plugins.registry import register

__all__ = [
    "Aim",
    "Burst",
    "Channel",
    "Choice",
    "Code",
    "Decided",
    "Duration",
    "Evidence",
    "Frame",
    "Heard",
    "Job",
    "Link",
    "Needs",
    "Node",
    "Parameters",
    "Precoder",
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
    "complex_gaussian",
    "register",
    "scheme_class",
]


def scheme_class(name: str) -> type[Scheme[Parameters]]:
    """The class of an existing scheme, to derive from. Its keys are in its `parameters_type`."""
    if name not in SCHEMES:
        raise InputError(f"there is no scheme {name}.{did_you_mean(name, SCHEMES)}")
    return SCHEMES[name]
