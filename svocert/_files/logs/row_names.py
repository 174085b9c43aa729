"""Decides what it means that the rows of a text log have one more cell than its header has names.

R's write.table, and pandas with index_label=False, give the first column no name. Other tools end each row with a
delimiter. The two readings are a column apart, so the cells must rule one of them out.
"""

import re
from collections.abc import Sequence
from itertools import pairwise
from statistics import median_low

from exact.base.errors import InputError, quoted
from svocert._files.base.times import Role, moment, role
from svocert._files.logs.columns import Layout, folded

_REMARK = re.compile(r"(note|comment|remark|annotation|description|message)s?")
_ROW_NUMBER = re.compile(r"i|n|no\.?|nr\.?|id|idx|row|count|counter|seq|sequence")


class _Cells:
    """The cells at one position of each row."""

    def __init__(self, cells: Sequence[str]) -> None:
        self._cells = [cell.strip() for cell in cells]
        self._moments = [found for found in map(moment, self._cells) if found]
        self._readable = len(self._moments) == len(cells)
        self._steps = [now.since(before) for before, now in pairwise(self._moments)] if self._readable else []
        self._usual = median_low(self._steps) if self._steps else 0

    def are_numbers(self) -> bool:
        return self._readable and not any(found.in_seconds for found in self._moments)

    def are_labels(self) -> bool:
        words = not self._moments and all(cell and cell.lower() not in ("nan", "na") for cell in self._cells)
        return words and len(set(self._cells)) == len(self._cells) > 1

    def are_whole(self) -> bool:
        return all(map(str.isdecimal, self._cells))

    def rise(self) -> bool:
        return bool(self._steps) and min(self._steps) > 0

    def are_stamps(self) -> bool:
        return self._usual > 0 and all(found.in_seconds for found in self._moments)

    def count(self) -> bool:
        """Tell whether they are whole numbers that rise, mostly by one."""
        return self.are_whole() and self.rise() and self._usual == 1

    def are_even(self) -> bool:
        """Tell whether they mostly rise by one and the same step."""
        even = sum(abs(step - self._usual) < 0.1 * self._usual for step in self._steps)
        return even > max(1, len(self._steps) // 2)

    def may_be_index(self) -> bool:
        lone = self._cells in (["0"], ["1"])
        return (
            lone
            or (self.are_whole() and self.rise())
            or self.are_even()
            or self.are_stamps()
            or self.are_labels()
        )


def has_row_names(found: Layout, rows: Sequence[tuple[int, Sequence[str]]]) -> bool:
    """Tell whether each row starts with a cell that has no name in the header; refuse if that is in doubt.

    `rows` holds the line number and the cells of the first rows of data.
    """
    names = found.names
    longer = [(number, cells) for number, cells in rows if len(cells) == len(names) + 1]
    if 2 * len(longer) <= len(rows):
        return False
    first, second, last_named = (_Cells([cells[i] for _, cells in longer]) for i in (0, 1, -2))
    # Under such a name a column that counts is expected. If it is the index, the next one must fit the name.
    counts_by_name = 0 not in found.values and (
        found.time == 0 or role(names[0]) != Role.OTHER or bool(_ROW_NUMBER.fullmatch(folded(names[0])))
    )
    name_fits_second = not counts_by_name or second.rise() or second.are_even() or second.are_stamps()
    not_a_value = 0 in found.values and (first.are_stamps() or first.are_labels())
    is_index = name_fits_second and (first.count() or first.are_stamps() or not_a_value)
    last = len(names) - 1

    if any(cells[-1].strip() for _, cells in longer):
        if is_index and (not counts_by_name or second.are_even() or second.are_stamps() or second.count()):
            return True
        other = "the last cell has no name"
    else:
        # With row names, the last column would be empty throughout.
        if last in (*found.inputs, *found.signals) or found.outputs == [last]:
            return False
        if last in found.states[1:] and last_named.are_numbers():
            return False
        if counts_by_name and (last in found.values or not first.are_whole()):
            return False
        # Without them, a number would stand in each row's remark.
        is_remark = last not in found.values and bool(_REMARK.fullmatch(folded(names[last])))
        numbers_as_remarks = is_remark and last_named.are_numbers()
        if not (name_fits_second and (first.may_be_index() or (numbers_as_remarks and first.are_whole()))):
            return False
        if not_a_value or (is_index and numbers_as_remarks):
            return True
        other = "each row ends with a delimiter"
    raise InputError(
        f"line {longer[0][0]}: has {len(names) + 1} cells, but the header has {len(names)}; either {other}, or the first "
        f"cell is an index and {quoted(names[0])} is the second. Add a name at that end of the header"
    )
