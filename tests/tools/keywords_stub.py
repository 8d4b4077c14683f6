"""Run this file after adding a key: it writes the stub from which editors complete the keys."""

from pathlib import Path

from focalis.studies.schema.parameters import parameters

STUB = Path(__file__).parents[2] / "studies" / "schema" / "keywords.pyi"
TEXT = '''"""The flat names of the keys, for editors. Made by tests/tools/keywords_stub.py."""

from typing import Any, TypedDict

class Keywords(TypedDict, total=False):
''' + "".join(f"    {name}: Any\n" for name in parameters())

if __name__ == "__main__":
    STUB.write_text(TEXT, encoding="utf-8")
