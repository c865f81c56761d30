"""Apart from the kernels, so that the command line can name it without waiting for numba."""


class CompilerOff(RuntimeError):
    """A kernel is needed, but the user has switched numba off."""
