"""Apart from the schedules, so that the command line can name it without waiting for their imports."""


class ProtocolError(RuntimeError):
    """A schedule or a role breaks the rules of the network."""


class NoSamples(ProtocolError):
    def __init__(self, culprit: str = "a role") -> None:
        super().__init__(culprit)

    def __str__(self) -> str:
        return (
            f"{self.args[0]} reads or changes a waveform, but the ideal code has none and cannot honour that; choose a"
            " real code, such as scheme.name = nr-ldpc"
        )


class ScriptError(ValueError):
    """A test's script names a signal or a message that was never sent."""
