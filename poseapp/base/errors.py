"""Errors that are meant for the user."""


class PoseappError(Exception):
    """A mistake or obstacle, told in one line that names the cause and the cure."""


def os_reason(error: OSError) -> str:
    """The system's words for a failure, to end a sentence with."""
    return (error.strerror or str(error)).lower()
