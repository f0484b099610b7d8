"""The two failures that a user sees as one line instead of a traceback."""


class InputError(ValueError):
    """A file, flag or argument is wrong. The command line exits with status 2."""


class RunError(RuntimeError):
    """The input was fine but the job could not finish. The command line exits with status 1."""
