"""Apart from the schedules, so that the command line can name it without waiting for their imports."""


class ProtocolError(RuntimeError):
    """A schedule or a role breaks the rules of the network."""


class ScriptError(ValueError):
    """A test's script names a signal or a message that was never sent."""
