"""Turns of phrase that the terminal and the report share."""

import re


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def without_numbers(message: str) -> str:
    """The same for messages that say one thing of different designs."""
    return re.sub(r"-?\d[\d.,]*(?:e[-+]?\d+)?", "#", message)
