import io
import zipfile

import pytest

from ensemble.base.errors import InputError
from ensemble.formats import files, sheets
from ensemble.formats.tables import read_table
from tests.formats.examples import save, workbook

COLUMNS = {"bus": ["bus id", "bus", "name"], "lat": ["lat", "latitude"]}
CLEAN = "bus,lat\nZürich,47.5\nNA,-1.25\n007,\n"


def read(content, **options):
    return read_table(save("t.csv", content), COLUMNS, required=["bus"], **options)


def values(table):
    return [(row["bus"], row.number("lat")) for row in table.rows]


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        *(CLEAN.encode(code) for code in ("utf-8-sig", "utf-16", "utf-16-be", "cp1252")),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\n,\n\n"),
        CLEAN.replace(",", " , "),
        CLEAN.replace(",", "\t"),
        "sep=;\n" + CLEAN.replace(",", ";").replace(".", ","),
        'Bus\n"Draft" of May\n# note\n' + CLEAN,
        ",Name,BUS_ID,Latitude [°]\n0,a,Zürich,47.5\n1,b,NA,-1.25\n2,c,007,\n",
        'bus,lat,note\n"Zürich" ,"47,5","two\n""lines"""\nNA,-1.25\n007\n',
        "bus,lat\nZürich,47.5\nbus,lat\nNA,-1.25\n007,\n",
        workbook(
            [("Notes",)],
            [
                ("Buses",),
                (),
                (None, "Bus", "Lat"),
                (None, "Zürich", 47.5),
                (None, "NA", "-1,25"),
                (None, "007"),
            ],
        ),
    ],
    ids=range(15),
)
def test_every_way_of_saving_gives_the_same_rows(content):
    assert values(read(content)) == [("Zürich", 47.5), ("NA", -1.25), ("007", None)]


def test_rows_know_their_line_and_the_table_its_headers():
    table = read('Title\n\nBus ID,note\n1,"a\nb"\n2,c\n')
    assert table.headers == {"bus": "Bus ID"}
    assert [(row.line, row["lat"]) for row in table.rows] == [(4, ""), (6, "")]
    assert str(table.rows[1].error("bad")) == "t.csv: line 6: bad"


def test_aligned_columns_may_hold_spaces():
    assert values(read("Bus ID    Lat\n------    ---\nNew York  40.5\n")) == [("New York", 40.5)]


def test_without_a_header_the_given_order_holds():
    assert values(read("A;1,5\nB;2,125\n", headerless=["bus", "lat"])) == [("A", 1.5), ("B", 2.125)]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("1,2\n3,4\n", "no header that names bus"),
        ("bus,lat\n1,north\n", 'line 2: lat must be a number, not "north"'),
        ("bus,lat\n1,nan\n", "line 2: lat must be a number"),
        ("bus,lat\n1,1e999\n", "line 2: lat must be a number"),
        ("bus,lat\n1,47,5\n", "line 2: has 3 cells, but line 1 has 2"),
        ("bus,lat\n1,47.5\n2", "line 3: has 1 cell"),
        ('bus,lat\n1,"1,234"\n', "line 2: cannot tell .* thousands"),
        ("bus;lat\n1;2,5\n2;1.234\n", "line 3: cannot tell .* thousands"),
        ('bus,lat\n"1,2\n3,4\n', "line 2: a quotation mark is left open"),
        ('bus,lat\n"1,2\n3",4\n', "line 2: a quoted cell runs on"),
        ("bus,lat,LAT\n1,2,3\n", "line 1: two columns are named"),
        ("1,2\nbus,lat\n3,4\n", "line 1: looks like data"),
        (workbook([("bus",), (1,)], [("bus",), (2,)]), "both hold such a table"),
        (workbook([("bus",), (1,)])[:-40], "not a readable xlsx"),
        (b"\xd0\xcf\x11\xe0\0", "old or encrypted workbook"),
    ],
    ids=lambda value: value[:30] if isinstance(value, str) else "workbook",
)
def test_refusals_name_the_place_and_the_cause(content, message):
    with pytest.raises(InputError, match=f"^t.csv: .*{message}"):
        values(read(content))


def repacked(old, new):
    buffer = io.BytesIO()
    source = zipfile.ZipFile(io.BytesIO(workbook([("bus",), (1,)])))
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as target:
        for name in source.namelist():
            target.writestr(name, source.read(name).replace(old, new))
    return buffer.getvalue()


def test_a_workbook_is_measured_before_it_is_unpacked(monkeypatch):
    for module in (files, sheets):
        monkeypatch.setattr(module, "MAX_FILE_BYTES", 2**20)
    with pytest.raises(InputError, match="unpacks to more than the limit of 1 MiB"):
        read(repacked(b"<sheetData>", b"<sheetData>" + b" " * 2**20))


def test_a_workbook_may_not_define_entities():
    with pytest.raises(InputError, match="not a readable xlsx"):
        read(repacked(b"<worksheet ", b'<!DOCTYPE w [<!ENTITY a "b">]><worksheet '))
