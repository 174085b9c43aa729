"""What is stored in a workbook's cells, written here as XML since openpyxl cannot write all of it."""

import zipfile
from datetime import datetime, timedelta

import pytest

import svocert
from exact.base.rational import Q

openpyxl = pytest.importorskip("openpyxl")

STRICT = "http://purl.oclc.org/ooxml"


def cell(value):
    if isinstance(value, tuple):
        return "<c><f>{}</f><v>{}</v></c>".format(*value)
    return f"<c><v>{value}</v></c>"


@pytest.fixture
def strict(tmp_path):
    """Save rows below the header u, y in Strict Open XML. A pair is a formula and its stored value."""

    def save(*rows, calculation=""):
        main = f'xmlns="{STRICT}/spreadsheetml/main" xmlns:r="{STRICT}/officeDocument/relationships"'
        links = [("a", "worksheet", "sheet.xml"), ("b", "sharedStrings", "/xl/texts.xml")]
        body = "".join(f"<row>{''.join(map(cell, row))}</row>" for row in rows)
        header = '<row><c t="s"><v>0</v></c><c t="s"><v>1</v></c></row>'
        sheets = '<sheets><sheet name="a" r:id="a"/></sheets>'
        parts = {
            "workbook.xml": f"<workbook {main}>{sheets}<calcPr {calculation}/></workbook>",
            "_rels/workbook.xml.rels": "<Relationships>{}</Relationships>".format(
                "".join(
                    f'<Relationship Id="{i}" Type="{STRICT}/{kind}" Target="{to}"/>' for i, kind, to in links
                )
            ),
            "texts.xml": f"<sst {main}><si><t>u</t></si><si><r><t>y</t></r><r><t>1</t></r></si></sst>",
            "sheet.xml": f"<worksheet {main}><sheetData>{header}{body}</sheetData></worksheet>",
        }
        with zipfile.ZipFile(tmp_path / "log.xlsx", "w") as archive:
            for name, text in parts.items():
                archive.writestr(f"xl/{name}", text)
        return tmp_path / "log.xlsx"

    return save


@pytest.mark.parametrize("calculation", ['fullCalcOnLoad="1"', 'calcMode="manual" calcOnSave="0"'])
def test_a_stored_zero_counts_only_if_it_was_calculated(read, strict, calculation):
    zeros = [(1, ("A2-1", 0)), (2, ("A3-2", 0))]
    assert read(strict(*zeros)).rows == [(1, 0), (2, 0)]
    with pytest.raises(svocert.InputError, match=r"row 2, column 'y1': .* never calculated"):
        read(strict(*zeros, calculation=calculation))
    given = [(1, ("A2-1", 0)), (2, ("A3-1", 1))]
    assert read(strict(*given, calculation=calculation)).rows == [(1, 0), (2, 1)]


def test_totals_by_formula(read, strict):
    rows, warnings = read(strict((1, 2), (3, 5), (("SUM(A2:A3)", 4), ("AVERAGE(B$2:B$3)", 3.5))))
    assert (rows, "row 4: is left out" in warnings) == ([(1, 2), (3, 5)], True)
    running = [(1, ("SUM(A$2:A2)", 1)), (3, ("SUM(A$2:A3)", 4))]
    assert read(strict(*running)) == ([(1, 1), (3, 4)], "")
    with pytest.raises(svocert.InputError, match="row 4: may be a row of totals"):
        read(strict((1, 2), (3, 5), (4, ("SUM(B2:B3)", 7)), (0, 0)))


@pytest.mark.parametrize(
    "start", [timedelta(0), timedelta(hours=23, minutes=59, seconds=59.995), datetime(2026, 3, 1, 12)]
)
def test_times_keep_what_is_below_a_millisecond(problem, tmp_path, start):
    book = openpyxl.Workbook()
    book.active.append(["time", "u", "y"])
    first = openpyxl.utils.datetime.to_excel(start)
    for k in range(6):
        book.active.append([first + k / 400 / 86400, 0, 0])
        book.active.cell(k + 2, 1).number_format = "hh:mm:ss.000"
    book.save(tmp_path / "log.xlsx")
    log = svocert.load_log(tmp_path / "log.xlsx", problem(time="continuous", sample_time="log"))
    assert [row.t for row in log._rows()] == [Q(k, 400) for k in range(6)]


def test_cells_beside_the_table_are_not_read(read, tmp_path):
    book = openpyxl.Workbook()
    for row in (["u", "y"], [1, 2, None, "Average", "=AVERAGE(B2:B3)"], [3, 4]):
        book.active.append(row)
    book.active["XFD1048576"] = "x"
    book.active["XFD2"] = "x"
    book.save(tmp_path / "log.xlsx")
    assert read(tmp_path / "log.xlsx") == ([(1, 2), (3, 4)], "")
