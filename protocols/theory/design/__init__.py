"""The design procedures. Each gives proposals in order of merit, for real runs to choose from."""

from collections.abc import Iterator
from functools import singledispatch
from typing import Any

from protocols.theory.design.brief import Brief, Proposal
from protocols.theory.design.irregular import ir_cstc, ir_direct, ir_dst
from protocols.theory.design.protograph import ldpc_cstc
from protocols.theory.design.self_concatenated import dseccc_id


@singledispatch
def proposals(keys: Any, brief: Brief) -> Iterator[Proposal]:
    raise ValueError(
        f"scheme.name: there are designs for ldpc-cstc, ir-cstc, ir-dst, ir-direct and dseccc-id, not {keys.name}"
    )


for procedure in (ldpc_cstc, ir_cstc, ir_direct, ir_dst, dseccc_id):
    proposals.register(procedure)
