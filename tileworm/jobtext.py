"""From the bytes of a job file, however it was saved or pasted together, to a table."""

import codecs
import re
import tomllib
import unicodedata
import warnings
from decimal import Decimal, InvalidOperation
from pathlib import Path
from typing import Any

from spinmodel.errors import InputError
from spinmodel.input.parameters import GREEK
from spinmodel.record import PLAIN_MINUS, plain_name

MAX_BYTES = 2**20

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),  # begins with UTF-16's mark, so it comes first
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_DOUBLE, _SINGLE = "“”„‟«»″＂", "‘’‚‛′´`"
_TOKEN = re.compile(
    r'(?P<kept>#[^\n]*|"""(?s:.*?)"""|'
    r"'''(?s:.*?)'''|"
    r'"(?:[^"\\\n]|\\.)*"|'
    r"'[^'\n]*')"
    rf'|["{_DOUBLE}](?P<double>[^"{_DOUBLE}\n]*)["{_DOUBLE}]'
    rf"|['{_SINGLE}](?P<single>[^'{_SINGLE}\n]*)['{_SINGLE}]"
    rf"|(?P<greek>(?<!\w)(?=\w*[{GREEK}])\w+(?=\s*=))"
    r"|(?P<letter>[^\x00-\x7f])"
)
_FLAT_LIST = re.compile(r"^[ \t]*(?:j|values|temperatures)[ \t]*=[ \t]*(\[[^\]\n]*\])", re.I | re.M)


def read_table(path: Path) -> dict[str, Any]:
    try:
        with path.open("rb") as file:
            content = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from error
    if len(content) > MAX_BYTES:
        raise InputError(f"{path} is over the limit of 1 MiB for a job file; is it the right file?")
    text = re.sub(r"\r*\n|\r", "\n", _decode(path, content)).rstrip("\x1a")
    try:
        table = parse(text)
    except InputError as error:
        raise InputError(f"{path}: {error}") from error
    for numbers in _FLAT_LIST.findall(text):
        if re.search(r"\d,\d", numbers) and ", " in numbers and "." not in numbers:
            warnings.warn(
                f"{path}: every comma in {numbers} separates two numbers; decimals need a point",
                stacklevel=2,
            )
    return table


def parse(text: str) -> dict[str, Any]:
    """TOML with keys in any letter case, exact decimals, and a document's signs and quotes."""
    text = _TOKEN.sub(_typed, text)
    try:
        return _fold_keys(tomllib.loads(text, parse_float=Decimal))
    except tomllib.TOMLDecodeError as error:
        raise InputError(_syntax_message(text, str(error))) from error
    except InputError:
        raise
    except (RecursionError, ValueError, InvalidOperation) as error:
        raise InputError("a number is too long or a list nested too deeply; shorten it") from error


def field_name(key: str) -> str:
    """Every key is lower case but the couplings J and D."""
    name = plain_name(key)
    return name.upper() if name in ("j", "d") else name


def _decode(path: Path, content: bytes) -> str:
    marked = next((name for mark, name in _MARKS if content.startswith(mark)), None)
    if not marked and content.count(0) > len(content) // 4:
        marked = "utf-16-le" if content[1::2].count(0) > content[::2].count(0) else "utf-16-be"
    try:
        return content.decode(marked or "utf-8")
    except UnicodeDecodeError as error:
        if marked:
            raise InputError(f"{path} is not valid {marked} text; save it as UTF-8") from error
    # Only the title can depend on this guess: any other value must match a known word.
    warnings.warn(f"{path} is not UTF-8; it was read as Windows-1252", stacklevel=2)
    return content.decode("cp1252", errors="replace")


def _typed(token: re.Match[str]) -> str:
    """What would have been typed at a keyboard. Comments and proper strings stay as they are."""
    if token["kept"]:
        return token["kept"]
    if token["greek"]:  # TOML wants such a key in quotes
        return f'"{token["greek"]}"'
    if letter := token["letter"]:
        kind = unicodedata.category(letter)
        if kind == "Zs":
            return " "
        if kind == "Cf":
            return ""
        # Ligatures and accents go; a superscript must not pass for a digit.
        return plain_name(letter) if kind in ("Ll", "Lu") else letter.translate(PLAIN_MINUS)
    content = token["double"] or token["single"] or ""
    return '"' + content.replace("\\", "\\\\").replace('"', '\\"') + '"'


def _fold_keys(value: Any) -> Any:
    """The names of parameters are the user's own, and keep their letter case."""
    if isinstance(value, list):
        return [_fold_keys(item) for item in value]
    if not isinstance(value, dict):
        return value
    folded = {}
    for key, item in value.items():
        if field_name(key) in folded:
            raise InputError(f"'{key}' is given twice, in different letter case; remove one")
        folded[field_name(key)] = item if field_name(key) == "parameters" else _fold_keys(item)
    return folded


def _syntax_message(text: str, problem: str) -> str:
    number = re.search(r"line (\d+)", problem)
    lines = text.rstrip().split("\n")
    line = lines[min(int(number[1]), len(lines)) - 1] if number else lines[-1]
    if "overwrite" in problem or "twice" in problem:
        remedy = "give each key and table once"
    elif re.search(r"=\s*-?\d+,\d", line):
        remedy = "write decimals with a point, and lists in [ ]"
    elif re.search(r"(?<![\d.])\.\d|\d\.(?!\d)", line):
        remedy = "a decimal needs a digit on both sides of its point, as in 0.5"
    else:
        remedy = 'write key = value, with text and fractions in "quotes" and lists in [ , ]'
    return f"not valid TOML: {problem}: {line.strip()[:80]!r}; {remedy}"
