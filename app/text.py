"""Text helpers that the terminal and the report share."""

import re


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def without_numbers(message: str) -> str:
    """The message with each number replaced by #, so that similar messages can be grouped."""
    return re.sub(r"-?\d[\d.,]*(?:e[-+]?\d+)?", "#", message)
