"""Keeps a user's text from being taken for anything else."""

import csv
import io
import re
import unicodedata
from collections.abc import Iterable, Sequence
from typing import Any

_NUMBER = re.compile(r"-?\d+(/\d+|\.?\d*(e[+-]?\d+)?)")


def printable(text: str) -> str:
    """Without the control characters that steer a terminal or are illegal in XML."""
    return "".join(
        "\N{REPLACEMENT CHARACTER}"
        if letter != "\n"
        and (unicodedata.category(letter) in ("Cc", "Cs") or letter in "\ufffe\uffff")
        else letter
        for letter in text.replace("\t", " ")
    )


def csv_bytes(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> bytes:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    output = io.StringIO()
    csv.writer(output).writerows([[_cell(value) for value in row] for row in (header, *rows)])
    return output.getvalue().encode()


def _cell(value: Any) -> Any:
    if not isinstance(value, str):
        return value
    formula = value.lstrip().startswith(("=", "+", "-", "@")) and not _NUMBER.fullmatch(value)
    return "'" * formula + printable(value)
