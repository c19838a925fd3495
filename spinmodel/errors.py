"""The three ways in which work ends without a result."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """The job or a stored file is at fault. The message names the cause and the remedy."""


class Stopped(Exception):
    """The work was asked to stop and can be resumed from its checkpoint."""


class CannotRun(RuntimeError):
    """The machine is at fault: a full disk, a broken MPI, a folder that is in use."""


def suggestion(word: str, choices: Iterable[str]) -> str:
    """What to tell someone who typed `word` where one of `choices` was needed."""
    known = {choice.lower(): choice for choice in choices}
    nearest = get_close_matches(word.lower()[:100], known, n=1)
    if nearest:
        return f"did you mean '{known[nearest[0]]}'?"
    return f"choose from {', '.join(known.values())}"
