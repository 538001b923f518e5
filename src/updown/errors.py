"""The exceptions that a user's mistake can raise. Each message stands without a traceback."""


class UpDownError(Exception):
    """The base of every error that updown reports."""


class CompileError(UpDownError):
    """A program cannot be compiled, assembled or linked."""


class InputError(UpDownError):
    """A file, a setting or an argument cannot be used."""


class CheckError(UpDownError):
    """The simulated machine and the host disagree about an application's answer."""
