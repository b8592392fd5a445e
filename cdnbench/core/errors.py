"""The exceptions and warnings that cdnbench raises on purpose."""

import warnings


class InputError(ValueError):
    """A file, an argument or an answer is malformed. The message says where and why."""


class InputWarning(UserWarning):
    """The input was usable, but only after a choice that its owner should know about."""


class Skip(Exception):
    """Raised by an algorithm that does not apply to an instance. The message gives the reason."""


def warn(doubt: str) -> None:
    """Issue an `InputWarning`, as from the caller's line."""
    warnings.warn(doubt, InputWarning, stacklevel=2)
