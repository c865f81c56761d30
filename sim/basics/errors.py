"""Errors that are the user's to mend."""

import warnings
from collections.abc import Iterable, Sequence
from difflib import get_close_matches
from typing import Any


class InputError(ValueError):
    """A scenario, a file or an argument is wrong. The message names the cause and the remedy."""


class ImpossibleScenario(InputError):
    """Each key is valid, but they do not go together. A sweep skips such a point."""


class SweepError(RuntimeError):
    """A sweep could not go on: its store, its workers or its scheduler failed. `results` has what it had."""

    results: Sequence[Any] = ()


class SweepInterrupted(KeyboardInterrupt):
    """Ctrl-C during a sweep. `results` has what it had."""

    results: Sequence[Any] = ()


class InputWarning(UserWarning):
    """The input can be used, but may not mean what its author thinks."""


def warn(*messages: str) -> None:
    for message in messages:
        warnings.warn(message, InputWarning, stacklevel=3)


def did_you_mean(word: str, choices: Iterable[str]) -> str:
    """A question that suggests the nearest choice, or nothing. Dotted choices also match by their last part."""
    choices = list(choices)
    last_part = word.rpartition(".")[2]
    by_last_part = {choice.rpartition(".")[2]: choice for choice in reversed(choices)}
    nearest = (
        get_close_matches(word, choices, 1, cutoff=0.9)
        or [by_last_part[match] for match in get_close_matches(last_part, by_last_part, 1, cutoff=0.65)]
        or get_close_matches(word, choices, 1, cutoff=0.75)
        or [choice for choice in choices if len(last_part) > 2 and last_part in choice]
    )
    return f" Did you mean {nearest[0]}?" if nearest else ""
