from datetime import datetime
from itertools import permutations
from pathlib import Path

import numpy as np
import openpyxl
import pytest

from sensitivity.errors import InputError
from sensitivity.io.contacts import by_strata
from sensitivity.io.matrices import Matrix, read_matrix

C = [[2.5, 1.25, 0.0], [0.5, 3.0, 0.125], [0.25, 0.75, 1.5]]
LABELS = [
    ("young", "adult", "old"),
    ("0-4", "5-9", "75+"),
    ("0", "5", "75+"),
    ("0", "5", "10"),
    ("0", "1", "2"),
    ("1", "2", "3"),
    ("[0,5)", "[5,15)", "15+"),
    ("X1", "X2", "X3"),
]


def written(labels, top, side, between):
    """`top` is None for no header, else what comes before its labels."""
    rows = [] if top is None else [[*top, *labels]]
    rows += [[label] * side + list(map(str, row)) for label, row in zip(labels, C, strict=True)]
    return "".join(between.join(row) + "\n" for row in rows)


@pytest.mark.parametrize("labels", LABELS)
def test_every_layout_of_labels(here, labels):
    layouts = (None, False), (None, True), ([], False), ([], True), ([""], True), (["age"], True)
    for top, side in layouts:
        for between in ",", ";", "\t", "   ", ", ":
            found = read_matrix(here("c.csv", text := written(labels, top, side, between)))
            assert found.values.tolist() == C, text
            assert found.rows == (labels if side else None), text
            assert found.columns == (None if top is None else labels), text


@pytest.mark.parametrize(
    "text",
    [
        "2,5;1,25;0\n0,5;3;0,125\n0,25;0,75;1,5\n",
        "2,5 1,25 0\n0,5 3 0,125\n0,25 0,75 1,5\n",
        " 2.5e+00 1.25e+00\t0 \n 5.0e-01 3 1.25e-01 \n 2.5e-01 .75 1.5 \n",
        "# from a survey\nContacts at home\n\n2.5,1.25,0,\n.5,3,.125,\n.25,.75,1.5,\nSource: us\n",
        ",,,\n,2.5,1.25,0\n,.5,3,.125\n,.25,.75,1.5\n",
        '"","V1","V2","V3"\n"1",2.5,1.25,0\n"2",.5,3,.125\n"3",.25,.75,1.5\n',
        "     [,1] [,2] [,3]\n[1,] 2.5 1.25 0\n[2,] .5 3 .125\n[3,] .25 .75 1.5\n",
        "c,b,a,age\n0,1.25,2.5,a\n.125,3,.5,b\n1.5,.75,.25,c\n",
        ",a,b,c,note\na,2.5,1.25,0,ok\nb,.5,3,.125,ok\nc,.25,.75,1.5,few\n",
        ",a,b,c\n,-,-,-\na,2.5,1.25,0\nb,.5,3,.125\nc,.25,.75,1.5\n",
        ",b,a,c\na,1.25,2.5,0\nb,3,.5,.125\nc,.75,.25,1.5\n",
        ",a,b,c,Total\na,2.5,1.25,0,3.75\nb,.5,3,.125,3.625\nc,.25,.75,1.5,2.5\n",
    ],
)
def test_a_matrix_as_people_save_it(here, text):
    assert by_strata(read_matrix(here("c.txt", text)), list("abc"), "").tolist() == C


@pytest.mark.parametrize(
    ("header", "form"),
    [
        ("", "{a},{b},{x}"),
        ("age.group,contact.age.group,contacts\n", "{a},{b},{x}"),
        ("contact_age,participant_age,mean\n", "{b},{a},{x}"),
        ("mean\tto\tfrom\n", "{x}\t{b}\t{a}"),
        ("participant, contact, sd, mean, note\n", "{a}, {b}, 9, {x}, ok"),
        ("iso3c,setting,age_contactor,age_cotactee,mean\n", "ITA,home,{a},{b},{x}"),
    ],
)
def test_a_row_for_each_entry_in_alphabetical_order(here, header, form):
    ages = "0 to 4", "5 to 9", "10+"
    rows = sorted(
        form.format(a=a, b=b, x=C[i][j]) + "\n"
        for i, a in enumerate(ages)
        for j, b in enumerate(ages)
    )
    found = read_matrix(here("c.csv", header + "".join(rows)))
    assert by_strata(found, ["child", "adult", "old"], "").tolist() == C
    for wrong in rows * 2, rows[1:]:
        with pytest.raises(InputError, match="keep one row for each pair"):
            read_matrix(here("c.csv", header + "".join(wrong)))


def test_a_workbook_with_a_sheet_for_each_country(here):
    book = openpyxl.Workbook()
    book.active.append(["Read me"])
    italy = book.create_sheet("Italy")
    for row in [["0-4", datetime(2020, 5, 9), datetime(2020, 10, 14)], *C]:  # as Excel takes 5-9
        italy.append(row)
    book.save("c.xlsx")
    assert read_matrix(Path("c.xlsx")).values.tolist() == C
    book.copy_worksheet(italy).title = "Spain"
    book["Spain"]["A2"] = 9
    book.save("c.xlsx")
    with pytest.raises(InputError, match=r"name one, as in c\.xlsx#Italy"):
        read_matrix(Path("c.xlsx"))
    assert read_matrix(Path("c.xlsx#spain")).values[0, 0] == 9


@pytest.mark.parametrize(
    ("text", "shape"),
    [
        ("1,2,3\n4,5,6\n", (2, 3)),
        ("1,2\n3,4\n5,6\n", (3, 2)),
        ("0.5,2,3\n4.5,5,6\n", (2, 3)),
        ("a,b,c\n1.5,2,3\n4,5,6\n", (2, 3)),
        ("0,1\n1,0\n", (2, 2)),
        ("1,1,1,1\n" * 4, (4, 4)),
        ("1,0,0,0\n0,1,0,0\n0,0,1,0\n0,0,0,1\n", (4, 4)),
        ("a,b,c,d\n1,0,0,0\n0,1,0,0\n0,0,1,0\n0,0,0,1\n", (4, 4)),
        ("7\n", (1, 1)),
    ],
)
def test_numbers_are_not_dropped_to_make_a_shape_fit(here, text, shape):
    assert read_matrix(here("c.csv", text)).values.shape == shape


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("1,2,3\n4,5\n7,8,9\n", "line 2 has 2 cells"),
        ("1,2,3\n4,,6\n7,8,9\n", "line 2 has an empty cell"),
        ("1,NA,3\n4,5,6\n7,8,9\n", "line 1 has 'NA'"),
        ("NA,2,3\n4,5,6\n7,8,9\n", "line 1 has 'NA'"),
        (",a,b\na,1,x\nb,3,4\n", "line 2 has 'x'"),
        (",a,b\na,1,2\nb,3,NA\n", "line 3 has 'NA'"),
        ("1,2\n3,4\n5,\n", "line 3 has 1 cells"),
        ("a,a,NA\na,b,2\nb,a,3\nb,b,4\n", "line 1 has 'NA'"),
        ("a,a,1\na,b,2\nb.,a,3\nb,b,4\n", "line 3 pairs 'b.' with 'a'"),
        ("a,a,1,5\na,b,2,6\nb,a,3,7\nb,b,4,8\n", "several columns of numbers"),
        ("a,b\nc,d\n", "no rows of numbers"),
        ("", "no rows of numbers"),
    ],
)
def test_what_is_wrong_is_named(here, text, cause):
    with pytest.raises(InputError, match=cause):
        read_matrix(here("c.csv", text))


@pytest.mark.parametrize("header", ["", "from,to,n\n"])
@pytest.mark.parametrize("between", [",", "\t", "; "])
def test_a_long_matrix_of_four_rows(here, header, between):
    rows = "5 to 9,5 to 9,4\n0 to 4,0 to 4,1\n0 to 4,5 to 9,2\n5 to 9,0 to 4,3\n"
    found = read_matrix(here("c.csv", (header + rows).replace(",", between)))
    assert by_strata(found, ["young", "old"], "").tolist() == [[1, 2], [3, 4]]


def shuffled(labels, rows, columns):
    names = (tuple(labels[i] for i in order) for order in (rows, columns))
    return Matrix(np.array(C)[np.ix_(rows, columns)], *names)


@pytest.mark.parametrize(
    "labels",
    [
        ("0-4", "5-9", "10-14"),
        ("<18", "18-64", "65+"),
        ("Under 5", "5 to 64 years", "65 and over"),
        ("[0,5)", "[5,15)", "[15,Inf)"),
        ("X.18", "X18.64", "X65."),
        ("0-5 months", "6-11 months", "1-4 years"),
        ("0-4", "9-May", "Oct-14"),
        ("0-4", "2020-09-05 00:00:00", "2014-10-01 00:00:00"),
        ("0", "5", "10"),
        ("Children", "Adults", "Elderly"),
    ],
)
def test_rows_and_columns_in_any_order_are_matched_by_age(labels, caplog):
    for rows, columns in permutations(permutations(range(3)), 2):
        matrix = shuffled(labels, rows, columns)
        assert by_strata(matrix, ["young", "adult", "old"], "").tolist() == C
    assert by_strata(matrix, ["old", "adult", "young"], "").tolist() == np.flip(C).tolist()
    assert not caplog.text
    assert by_strata(matrix, ["a", "b", "c"], "").tolist() == C
    assert f"in order of age: {labels[0]} for a" in caplog.text


def test_names_that_are_ages(caplog):
    matrix = shuffled(("<18", "18-64", "65+"), (1, 2, 0), (1, 2, 0))
    assert by_strata(matrix, ["over65", "age_18_64", "u18"], "").tolist() == np.flip(C).tolist()
    assert not caplog.text
    by_strata(matrix, ["0_4", "5_9", "10_14"], "")
    assert "18-64 for 5_9" in caplog.text


def test_a_side_that_only_counts_follows_the_other():
    values = shuffled("abc", (2, 0, 1), (2, 0, 1)).values
    for sides in (("c", "a", "b"), ("V1", "V2", "V3")), (("1", "2", "3"), ("c", "a", "b")):
        assert by_strata(Matrix(values, *sides), list("abc"), "").tolist() == C


def test_labels_that_settle_nothing_are_pointed_out(caplog):
    matrix = shuffled(("zone 2", "zone 1", "east"), (0, 1, 2), (0, 1, 2))
    assert by_strata(matrix, list("abc"), "").tolist() == C
    assert "in the file's order: zone 2 for a" in caplog.text
    with pytest.raises(InputError, match="east in another place"):
        by_strata(matrix, ["east", "b", "c"], "")
    with pytest.raises(InputError, match="'a' twice"):
        by_strata(shuffled("aab", (0, 1, 2), (0, 1, 2)), list("abc"), "")
    mixed = shuffled("xyz", (0, 1, 2), (2, 0, 1))
    assert by_strata(mixed, list("abc"), "").tolist() == C
