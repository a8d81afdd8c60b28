"""What a text file's columns are called."""

import re
from collections.abc import Sequence

from formats.recordings.dialect import SPACES, is_comment, split
from formats.recordings.timing import SECONDS, stated_rate

_UNIT = re.compile(
    r"[(\[].*[)\]]|[-%1]|\u00b0.?|(?i:volts?|counts?|deg\w?|sec(?:ond)?s?|a\.?u\.?)"
    r"|[nu\u00b5\u03bcmckM]?(?:s|V|A|N|Nm|g|m|Pa|Hz|T|W|K|rad|bar)(?:/.+)?"
)


def find_headings(
    above: Sequence[str], separator: str, least: int, usual: int
) -> tuple[list[str], list[str]]:
    """The names and the units, from the last rows above the samples that are wide enough.

    A row of samples has `usual` cells, and its last value in cell number `least`.
    """
    lines = [line for line in above if re.search(r"\w|%", line) and not stated_rate([line])]
    # A heading may itself be a comment, as `numpy.savetxt` writes it.
    plain = [
        line for line in lines[-8:] if not is_comment(line) or line[1:2] == separator != SPACES
    ]
    for candidates in plain, [line.lstrip("#%!/ ") for line in lines[-2:] if is_comment(line)]:
        rows = [_cells(line, separator, least, usual) for line in candidates[-2:]]
        if len(rows) == 2 and rows[0] and rows[1] and _are_units(rows[1]):
            return rows[0], rows[1]
        if rows and rows[-1] and not _is_title(rows[-1], least):
            return rows[-1], []
    return [], []


def _cells(line: str, separator: str, least: int, usual: int) -> list[str]:
    """A heading's cells; none if they cannot be those of the columns."""
    if separator != SPACES:
        cells = [cell.strip().strip("'") for cell in split([line], separator)[0]]
        while len(cells) > usual and not cells[-1]:
            cells.pop()
        return cells if len(cells) >= least else []
    if usual == 1:
        return [line.strip(' \t"')]
    for cells in split([line], SPACES)[0], re.split(r"\s{2,}|\t", line.strip()):
        if len(cells) == usual:
            return cells
    return []


def _is_title(cells: Sequence[str], least: int) -> bool:
    """A spreadsheet pads a title to the width of the table; `Range=` starts a setting."""
    return least > 1 and (not any(cells[1:]) or cells[0].endswith(("=", ":")))


def _are_units(cells: Sequence[str]) -> bool:
    known = [bool(_UNIT.fullmatch(cell)) or cell in SECONDS for cell in cells if cell]
    return cells[0] in SECONDS or 2 * sum(known) >= len(known)
