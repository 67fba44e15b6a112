"""What pbhwalk raises and warns with. Each message is one line: the cause, then the fix."""


class PbhwalkError(ValueError):
    """Bad input, or a file that cannot be read or written."""


class NoAnswerError(PbhwalkError):
    """A valid model for which the physics gives no number."""


class PbhwalkWarning(UserWarning):
    """A result that stands, with a caveat."""
