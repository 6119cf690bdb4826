"""Bit strings, lists of integers, text and FASTA, typed in place or kept in a file."""

import math
import re
from collections.abc import Mapping, Sequence

import numpy as np

from qrec.diagnostics import Source, error
from qrec.inputs.messages import ambiguous, wrong_axes, wrong_value
from qrec.inputs.spelling import mostly_numbers, natural_number, number, quoted
from qrec.inputs.table import Declaration, Table
from qrec.numerals import counted
from qrec.text import lines, plain, span_at

SEQUENCE_FORMATS = ("integers", "digits", "text")
_MISSING = ("na", "n/a", "nan", "null", "none", "inf", "infinity")
_MOST_HEADER_LINES = 5
_WORD = re.compile(r"""[^\s,;"'\[\]()]+""")
_EMPTY_CELL = re.compile(r'[^\s,;] *+[,;] *+(?=[,;][ ,;]*+[^\s,;])|^(?=""$)')
_INLINE_ROW = re.compile(r"[^;/\n]+")
_Rows = Mapping[int, Sequence[str]]
_Pieces = dict[int, str]
"""The lines of a file, or the rows of an inline value, by their offsets."""


def read_values(
    source: Source, declaration: Declaration, format: str | None = None, *, inline: bool = False
) -> Table:
    """The values in a text, in the shape of the input."""
    text, axes = source.text if inline else source.text.rstrip("\n"), len(declaration.sizes)
    is_quoted = inline and declaration.bounds and re.fullmatch(r"""(?s)(["']).*\1""", text)
    cleaned = Source(source.name, plain(source.text))
    pieces, remark = _pieces(cleaned, axes, inline)
    is_text = format is None and declaration.bounds and (is_quoted or not _are_numbers(pieces))
    if text and (is_text or format == "text"):
        row = re.compile("(?s).+") if axes < 2 else _INLINE_ROW if inline else re.compile(".+")
        found = row.finditer(text, bool(is_quoted), len(text) - bool(is_quoted))
        return _table(source, {at.start(): at[0] for at in found}, declaration, "text", "")
    for offset, piece in pieces.items():
        if gap := _EMPTY_CELL.search(piece):
            raise error("a value is missing here", span_at(cleaned, offset + gap.end()))
    rows = {offset: _WORD.findall(piece) for offset, piece in pieces.items()}
    if not rows:
        raise error(f"{source.name} holds no data")
    # In a column of values the first could be anything, so a count must stand above longer rows.
    first, *rest = rows.values()
    if not format and axes == 1 and rest and rest[0][1:] and first == [str(sum(map(len, rest)))]:
        del rows[min(rows)], pieces[min(pieces)]
        remark += ", a leading count"
    if format == "digits" or (not format and _are_digits(cleaned, pieces, declaration, inline)):
        kind = "a string of digits" if declaration.bounds else "a bit string"
        return _table(cleaned, {at: "".join(rows[at]) for at in rows}, declaration, kind, remark)
    if not format and axes == 1 and _has_columns([*pieces.values()], inline):
        fix = "to read its rows one after another, use --input-format integers" * (not inline)
        raise wrong_axes("a table of rows and columns", 2, declaration, fix)
    return _table(cleaned, rows, declaration, "a list", remark)


def read_fasta(source: Source, declaration: Declaration) -> Table:
    """The letters of a FASTA record as character codes, or a row for each of several records."""
    records: dict[int, list[str]] = {}
    for offset, line in lines(source):
        if line.lstrip()[0] == ">":
            letters = records[offset] = []
        elif records and re.fullmatch(r"[A-Za-z*.\s-]+", line):
            letters += line.split()
        elif line[0] != ";":
            raise error("expected a FASTA header, or letters below one", span_at(source, offset))
    if len(records) != 1 and len(declaration.sizes) != 2:
        raise error(f"{source.name} holds {len(records)} FASTA records", fix="keep one of them")
    return _table(source, {k: "".join(records[k]) for k in records}, declaration, "FASTA text", "")


def _pieces(source: Source, axes: int, inline: bool) -> tuple[_Pieces, str]:
    """The rows that hold data, and a remark if a header was above them."""
    if inline:
        rows = (_INLINE_ROW if axes > 1 else re.compile("(?s).+")).finditer(source.text)
        found = [(row.start(), row[0]) for row in rows]
    else:
        found = [(at, re.sub(r"(?<!\S)#.*", "", line)) for at, line in lines(source)]
    found = [(at, text) for at, text in found if _WORD.search(text) or text == '""']
    skipped = 0
    while not inline and skipped < min(len(found) - 1, _MOST_HEADER_LINES):
        words = _WORD.findall(found[skipped][1][:1000])
        # Dropping a damaged first value as a header would shift all the others.
        has_values = mostly_numbers(words) or (skipped and {*map(number, words)} - {None})
        if has_values or not words or not words[0][0].isalpha() or words[0].lower() in _MISSING:
            break
        skipped += 1
    return dict(found[skipped:]), ", a header" * bool(skipped)


def _are_numbers(pieces: _Pieces) -> bool:
    """Whether numbers were meant. A list with a slip in it must not pass for text."""
    sample = "\n".join(text[:1000] for text in [*pieces.values()][:1000])
    if not any(map(str.isalpha, sample)):
        return any(map(str.isdigit, sample))
    numbers = [word[0].isdigit() or number(word) is not None for word in _WORD.findall(sample)]
    return 2 * sum(numbers) + ("," in sample) > len(numbers)


def _are_digits(source: Source, pieces: _Pieces, declaration: Declaration, inline: bool) -> bool:
    """Whether `101` is three values rather than one."""
    words = _WORD.findall("\n".join(pieces.values()))
    low, high = declaration.storable_bounds
    has_commas = any("," in text.strip(", ") for text in pieces.values())
    if has_commas or all(len(word) == 1 for word in words):
        return False
    if high <= 9:  # A word with a slip in it counts too, so that the message points at the slip.
        return all(w.isdigit() or (w[0].isdigit() and number(w) is None) for w in set(words))
    word, sizes = words[0], [size for size in declaration.sizes if size is not None]
    is_alone = len(words) == len(pieces) and (len(words) == 1 or len(declaration.sizes) != 1)
    is_sized = len(word) > 1 and len(word) in (math.prod(sizes), *sizes[-1:])
    if not (is_alone and re.fullmatch("[0-9]+", word) and (is_sized or word[0] == "0")):
        return False
    if high < ord(max(word)) or low > ord(min(word)):
        return True
    span = span_at(source, min(pieces), word)
    if inline:
        fix = "put commas between digits, or put text in quotes that reach qrec, as in '\"012\"'"
        raise error(f"{quoted(word)} may be digits or text", span, fix=fix)
    whole = [("it is one number", "integers")] * declaration.allows_value(natural_number(word))
    raise ambiguous(span, ("each digit is a value", "digits"), ("it is text", "text"), *whole)


def _has_columns(texts: list[str], inline: bool) -> bool:
    """Rows and columns are a table of two axes, unless a comma carries each line on."""
    if inline:
        return "," in texts[0] and ";" in texts[0].strip("; ")
    widths = [len(_WORD.findall(text)) for text in texts]
    widths[0] += texts[0].startswith((",", ";", "\t"))  # The empty title of an index column.
    is_wrapped = all(text.rstrip().endswith(",") for text in texts[:-1])
    return widths[0] > 1 and len(set(widths)) == 1 and not is_wrapped


def _table(source: Source, rows: _Rows, declaration: Declaration, kind: str, remark: str) -> Table:
    """Rows of words, of digits or of text, in the shape that the known sizes leave, or a square."""
    is_text, sizes, known = kind.endswith("text"), declaration.sizes, {}
    width = len(next(iter(rows.values()), ""))
    for offset, row in rows.items():
        for word in (word for word in dict.fromkeys(row) if word not in known):
            known[word] = ord(word) if is_text else number(word)
            if not declaration.allows_value(known[word]):
                start = max(offset, source.text.find(word, offset))
                span = span_at(source, start if isinstance(row, str) else offset, word)
                where = f", the character code of {quoted(word)}," * is_text
                raise wrong_value(str(known[word]) if is_text else word, declaration, span, where)
        if len(sizes) == 2 and len(row) != width:
            title = f"this row has {counted(len(row), 'value')}, but the first has {width}"
            raise error(title, span_at(source, offset))
    flat = np.array([known[word] for row in rows.values() for word in row], declaration.cell_type)
    filled, unknown = math.prod(size for size in sizes if size is not None), sizes.count(None)
    side = round((flat.size // filled) ** (1 / unknown)) if unknown and filled > 0 else 0
    if len(sizes) == 1:
        shape = [flat.size]
    elif len(sizes) == 2 and len(rows) > 1:
        shape = [len(rows), width]
    else:
        shape = [side if size is None else size for size in sizes]
    if math.prod(shape) != flat.size or (len(shape) > 1 and min(shape) <= 0):
        fix = "separate its rows with `;` or `/`, or write nested lists such as [[0, 1], [1, 0]]"
        title = f"{counted(flat.size, 'value')} cannot fill the input `{declaration.name}`"
        raise error(title, fix=fix)
    size = counted(flat.size, "character code") if is_text else declaration.describe(shape)
    return Table(flat.reshape(shape), f"{kind}: {size}{remark}")
