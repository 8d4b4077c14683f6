"""Checksums against accidents: they do not stop someone who means to forge a result."""

import json
import zlib
from collections.abc import Mapping, Sequence
from typing import Any

MAX_NAMED = 5


def checksum(data: bytes) -> str:
    return f"{zlib.crc32(data):08x}"


def with_checksum(fields: Mapping[str, Any]) -> dict[str, Any]:
    """JSON fields, and a `checksum` of them that does not depend on their layout in a file."""
    rest = {name: value for name, value in fields.items() if name != "checksum"}
    return {**rest, "checksum": checksum(json.dumps(rest, sort_keys=True).encode())}


def is_intact(fields: Mapping[str, Any]) -> bool:
    """Whether the fields match their checksum, or are of format 1, which has none."""
    if "checksum" not in fields:
        return fields.get("format_version") == 1
    return bool(fields["checksum"] == with_checksum(fields)["checksum"])


def listed(faults: Sequence[str]) -> str:
    more = len(faults) - MAX_NAMED
    return "; ".join(faults[:MAX_NAMED]) + (f"; and {more:,} more" if more > 0 else "")
