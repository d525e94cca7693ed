"""The error that the studies raise for bad input, and the warning that they give."""


class InputError(ValueError):
    """A file, option or setting cannot be used. The message names the cause and the remedy."""


class StudyWarning(UserWarning):
    """Something to know before using a study's numbers. Its `Result` holds it too."""
