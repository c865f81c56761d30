"""Run: python benchmarks [NAME ...]. Each ratio comes from alternating rounds in one run."""

import os
import sys

import accuracy
import channels
import decoder
import glue
import memory
import networks
import rare_errors
import release
import scaling
import schemes
import standards
import stories
from peers import MissingPeer

ON_ONE_CORE = (
    decoder.beside_itpp,
    decoder.beside_itpp_on_avx2,
    decoder.beside_sionna,
    schemes.ir_cstc_beside_itpp,
    schemes.ldpc_cstc_beside_ir_cstc,
    schemes.dseccc_id_beside_itpp,
    schemes.disc_beside_komm,
    standards.ldpc_beside_itpp,
    standards.standards_beside_sionna,
    channels.correlation_beside_sionna,
    channels.ofdm_beside_sionna,
    channels.ofdm_beside_flat,
    channels.larger_arrays,
    memory.largest_sizes,
    rare_errors.importance_beside_plain,
    rare_errors.coverage,
    rare_errors.awkward_coverage,
    glue.glue,
    release.beside_the_release,
    release.whole_chains,
    release.first_runs,
    accuracy.same_accuracy,
    networks.ideal_code,
    networks.long_chain,
    networks.reacting,
    networks.selection,
    stories.beside_simpy,
    stories.stories_on_arrays,
    stories.longer_story,
    stories.many_stations,
    scaling.more_frames,
    scaling.longer_frames,
    scaling.many_short_frames,
)
ON_ALL = scaling.two_workers, scaling.default_workers, networks.power_allocation, channels.ofdm_curve_beside_sionna
BENCHMARKS = {benchmark.__name__: benchmark for benchmark in (*ON_ONE_CORE, *ON_ALL)}

if unknown := set(sys.argv[1:]) - BENCHMARKS.keys():
    sys.exit(f"There is no benchmark {unknown.pop()}; there are {', '.join(BENCHMARKS)}")
cores, all_met = os.sched_getaffinity(0) if hasattr(os, "sched_setaffinity") else None, True
for name in sys.argv[1:] or BENCHMARKS:
    if cores:
        os.sched_setaffinity(0, {min(cores)} if BENCHMARKS[name] in ON_ONE_CORE else cores)
    try:
        all_met &= BENCHMARKS[name]()
    except MissingPeer as missing:
        print(f"Skipped {name}, for want of {missing}")
sys.exit(not all_met)
