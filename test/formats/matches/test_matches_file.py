import io

import numpy as np
import pytest

from outlier_robust_estimation.formats.matches.matches_file import read_matches

FIELDS = ["source_x", "source_y", "source_z", "x", "y", "z"]
TABLE = np.random.default_rng(0).normal(size=(5, 6)).round(4)
BODY = "".join(",".join(map(str, row)) + "\n" for row in TABLE.tolist())
CLEAN = ",".join(FIELDS) + "\n" + BODY
REVERSED = "".join(",".join(line.split(",")[::-1]) + "\n" for line in CLEAN.splitlines())


def saved(save, *arrays, **named):
    stream = io.BytesIO()
    save(stream, *arrays, **named)
    return stream.getvalue()


@pytest.fixture
def read(tmp_path):
    def read(content):
        path = tmp_path / "matches"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_matches(path, "registration")

    return read


SAME = {
    "clean": CLEAN,
    "no header": BODY,
    "any order": REVERSED,
    "target_x": REVERSED.replace("z,y,x,", "target_z,Target Y,TARGET_X,"),
    "byte-order mark": REVERSED.encode("utf-8-sig"),
    "utf-16": REVERSED.encode("utf-16"),
    "utf-16 with no mark": REVERSED.encode("utf-16-be"),
    "code page": ("Größe, gemessen\n" + CLEAN).encode("cp1252"),
    "decimal commas": "sep=;\n" + REVERSED.replace(",", ";").replace(".", ","),
    "decimal commas and spaces": BODY.replace(",", " ").replace(".", ","),
    "quoted decimal commas": "".join(
        '"' + line.replace(",", '";"').replace(".", ",").replace(";", ",") + '"\n'
        for line in CLEAN.splitlines()
    ),
    "tabs": REVERSED.replace(",", "\t"),
    "spaces": "  " + REVERSED.replace(",", "   "),
    "comma and space": CLEAN.replace(",", ", "),
    "upper case": REVERSED.upper(),
    "title": "Scan 12 to 14,,,,,\n\n" + REVERSED,
    "title alone": "Matches of 2024\n" + BODY,
    "comments": "# x and y in metres\n" + CLEAN.replace("\n", "  # seen\n% 1,2,3,4,5,6\n"),
    "header in a comment": "# " + REVERSED.replace(",", " "),
    "empty rows": CLEAN.replace("\n", "\r\n\r\n,,,,,\r\n"),
    "trailing delimiter": BODY.replace("\n", ",\n"),
    "other columns": "".join(f"label,{line}\n" for line in REVERSED.splitlines()),
    "npy": saved(np.save, TABLE),
    "structured npy": saved(np.save, np.rec.fromarrays(TABLE.T[::-1], names=FIELDS[::-1])),
    "npz": saved(np.savez, target=TABLE[:, 3:], source=TABLE[:, :3], R=np.eye(3)),
    "npz of one table": saved(np.savez, TABLE),
}


@pytest.mark.parametrize("name", SAME)
def test_a_file_reads_as_the_clean_one_does(read, name):
    columns = read(SAME[name]).columns
    np.testing.assert_array_equal(np.stack([columns[field] for field in FIELDS], axis=1), TABLE)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "no rows"),
        (CLEAN + "1,2,3,4,5\n", "line 7: found 5 values"),
        (CLEAN + "1,2,3,4,5,6,7\n", "line 7: found 7 values"),
        ("1,2,3,4,5,6O\n" + BODY, "line 1: '6O' is not a number"),
        (CLEAN + "#REF!,2,3,4,5,6\n", "line 7: '#REF!' is not a number"),
        (BODY.replace("\n", ",1\n"), "line 1: there are 7 columns with no names"),
        (BODY.replace(".", ","), "line 1: there are 12 columns"),
        ("x,y,z,x,y,z\n" + BODY, "line 1: the field x is given twice"),
        ("x,y,z,a,b,c\n" + BODY, "line 1: .*source_x"),
        ("1;2;3;4;5;6,5\n1;2;3;4;5;1.234,5\n", "line 2: .* mix commas and points"),
        ("1\t2\t3\t4\t5\t1,234\n", "line 1: '1,234' could be a fraction or thousands"),
        (saved(np.save, TABLE)[:-9], "matches: "),
        (saved(np.savez, TABLE)[:-40], "damaged"),
        (saved(np.save, TABLE.ravel()), "one row per match"),
        (saved(np.savez, source=TABLE[:, :3], target=TABLE[1:, 3:]), "target has 4 rows"),
    ],
    ids=lambda value: repr(value)[-30:],
)
def test_what_is_ambiguous_is_refused_with_the_line_and_the_cause(read, content, cause):
    with pytest.raises(ValueError, match=cause):
        read(content)


def test_unknown_names_are_read_in_order_with_a_note(read):
    (note,) = read("a,b,c,d,e,f\n" + BODY).notes
    assert note == "line 1 was skipped; the columns are source_x source_y source_z x y z"


def test_an_empty_cell_keeps_its_row_in_place(read):
    assert np.isnan(read(CLEAN + "1,,3,4,5,6\n" + BODY).columns["source_y"][5])


def test_nothing_is_ever_unpickled(read, tmp_path):
    class Marker:
        def __reduce__(self):
            return (tmp_path / "unpickled").touch, ()

    pickled = np.array([Marker()])
    for content in (saved(np.save, pickled), saved(np.savez, source=pickled, target=pickled)):
        with pytest.raises(ValueError, match="pickled objects"):
            read(content)
    assert not (tmp_path / "unpickled").exists()
