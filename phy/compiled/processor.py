"""What the processor can do for which kernels are compiled."""

import llvmlite.binding
import numba


def has(feature: str) -> bool:
    """By LLVM's name for it, such as avx2. numba's own settings can choose another processor than this one."""
    features = numba.config.CPU_FEATURES
    if features is None:
        features = llvmlite.binding.get_host_cpu_features().flatten() if numba.config.ENABLE_AVX else ""
    return f"+{feature}" in features.split(",")
