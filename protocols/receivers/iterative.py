"""The `iterative` receiver for any code with soft output: the detector takes turns with every signal's decoder."""

from collections.abc import Callable, Sequence
from typing import Any

from phy.arrays import Llrs
from phy.codes.evidence import Evidence
from phy.codes.iteration import Decided, Iterations
from phy.codes.joint_decoding import trusted
from protocols.contracts.code import Code, Soft, checked_soft
from protocols.contracts.transceiver import Copy
from protocols.errors import ProtocolError
from protocols.receivers.formats import Format
from protocols.receivers.slots import RepeatedSlot


def decode_iteratively(code: Code, copies: Sequence[Copy], gather: Callable[[], Evidence]) -> Decided:
    """What it learns of the frame stays in the slots, and is cancelled from the frames that share them."""
    shared = [copy for copy in copies if isinstance(copy.slot, RepeatedSlot) and copy.place in copy.slot.copies]
    own = [copy for copy in shared if copy.slot.formats[copy.place].version == 0]
    most, patience = code.detector_turns
    state, progress = None, Iterations(copies[0].slot.trials, code.info_bits, patience=patience)
    for iteration in range(1, most + 1):
        llrs = gather().llrs()
        info, coded, state = _soft(code, llrs, state)
        for slot, place in own:
            # The other copies are news to this slot's detector, and its own output is not.
            slot.beliefs[place] = slot.formats[place].as_sent(coded + llrs) - slot.copies[place]
        if progress.settle(info[progress.open], iteration):
            break
        for slot, place in shared:
            for other in slot.copies.keys() - slot.decided - {place for each, place in own if each is slot}:
                _believe(slot, other, slot.formats[other])
            slot.detect_again()
    heard = gather()
    for slot, place in (copy for copy in own if copy.slot.wanted > 1):
        slot.beliefs[place] = trusted(slot.beliefs[place], slot.copies[place])
        slot.decided.add(place)
        slot.detect_again()
    return code.decide(heard) if heard.versions else progress.decided


def _believe(slot: RepeatedSlot, place: int, format_: Format) -> None:
    _, coded, slot.states[place] = _soft(format_.code, format_.as_encoded(slot.copies[place]), slot.states.get(place))
    slot.beliefs[place] = format_.as_sent(coded)


def _soft(code: Code, llrs: Llrs, state: Any) -> tuple[Llrs, Llrs, Any]:
    soft: Soft = checked_soft(code, code.decode(llrs, state), len(llrs))
    if soft.coded is None:
        raise ProtocolError(no_soft_output(code))
    return soft.info, soft.coded, soft.state


def no_soft_output(code: Code) -> str:
    return f"iterative needs the LLRs of the coded bits, which {code.name} does not give; choose another detector"
