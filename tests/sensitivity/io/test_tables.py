from datetime import date

import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sensitivity.errors import InputError
from sensitivity.io import text
from sensitivity.io.numbers import readings
from sensitivity.io.tables import read_table, write_table

CLEAN = "name,X,q\ncafé,2,0.175\nb,1500,0.5\n"
SEMICOLONS = "name;X;q\ncafé;2;0,175\nb;1.500;0,5\n"


@pytest.mark.parametrize(
    "saved",
    [
        *(CLEAN.encode(each) for each in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")),
        *(CLEAN.replace("\n", end) for end in ("\r\n", "\r", ",,\n", "\n\n", "\n,,\n")),
        *(CLEAN.replace(",", each) for each in ("\t", "|", " , ", ";")),
        SEMICOLONS,
        CLEAN + "Total,1502,0.675\n",
        CLEAN + "Total,1502,0.675\n\nSource: our survey\n",
        f"```csv\n{CLEAN}```\n",
        CLEAN.replace("0.175", "０．１７５"),
        "sep=;\n" + SEMICOLONS,
        "Cases, by q\n2020;;\n\n" + SEMICOLONS,
        "# a comment, as Stan writes\n" + CLEAN + "# elapsed time\n",
        CLEAN.replace("name,X,q", " NAME , x ,Q\xa0"),
        CLEAN.replace("\nb", "\nname,X,q\nb"),
        'name,X,q\n"café","2","0,175"\nb,"1 500","1/2"\n',
        'name,X,q\ncafé,2e0,.175\nb,"1,500",+0.50',
    ],
)
def test_a_table_as_people_save_it(here, saved):
    table = read_table(here("cases.csv", saved), ["X", "q"])
    assert table.columns[table.find("name")] == ("café", "b")
    assert (table.numbers("X").tolist(), table.numbers("q").tolist()) == ([2, 1500], [0.175, 0.5])


def test_a_workbook_with_a_title_and_another_sheet(here):
    book = openpyxl.Workbook()
    book.active.append(["Read me"])
    for row in (
        ["Cases"],
        [],
        [None, "X", "q"],
        [None, 2, 1.234],
        [None, "3", "0,5"],
        [None, 4, "1,403"],
    ):
        (book["runs"] if "runs" in book else book.create_sheet("runs")).append(row)
    book.save("cases.xlsx")
    table = read_table(here("empty", "").with_name("cases.xlsx"), ["X", "q"])
    assert table.numbers("X").tolist() == [2, 3, 4]
    assert table.numbers("q").tolist() == [1.234, 0.5, 1.403]


def test_one_column_with_decimal_commas(here):
    assert read_table(here("q.csv", "q\n0,175\n0,5\n"), ["q"]).numbers("q").tolist() == [0.175, 0.5]


@pytest.mark.parametrize(
    ("saved", "cause"),
    [
        ("X;q\n2;1,234\n", "line 2: q is 1,234, which may be 1234 or 1.234"),
        ("X;q\n2;1.234\n", "--decimal"),
        ("X,q\n2,0,175\n", "line 2 has 3 cells"),
        ("X,q,\n2,0,175,\n", "line 2 has 4 cells"),
        ("X,q\n2,0.1\0\n3,1\n", "line 2 has a NUL"),
        ("X,q\n2,0.1\n3,\n", "line 3: q is empty"),
        ("X,q\n2,nan\n", "give a finite number"),
        ("X,q\n2,17%\n", "not a plain number"),
        ("X,q\n2,1_0\n", "not a plain number"),
        ("q,q\n2,3\n", "two columns named"),
        ("X,qq\n2,3\n", "did you mean qq"),
        ("X,q\n", "no rows"),
        ("", "is empty"),
        (b"PK\x03\x04broken", "not a whole xlsx"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR" + bytes(range(1, 255)), "not a text file"),
    ],
)
def test_what_is_ambiguous_or_wrong_is_named(here, saved, cause):
    with pytest.raises(InputError, match=cause):
        read_table(here("cases.csv", saved), ["X", "q"]).numbers("q")


def test_the_decimal_mark_can_be_stated(here):
    path = here("cases.csv", "X;q\n2;1,234\n")
    assert [read_table(path, ["q"], mark).numbers("q")[0] for mark in ",."] == [1.234, 1234]


@given(st.floats(allow_nan=False))
def test_any_float_reads_back(value):
    assert readings(repr(value))["."] == readings(repr(value).replace(".", ","))[","] == value


def test_text_stays_text_and_numbers_keep_every_digit(here):
    path = here("out.csv", "")
    write_table(path, pd.DataFrame({"=A1": [1e-300, 0.1 + 0.2], "label": ["@SUM(A1)", "-5"]}))
    assert path.read_text() == "'=A1,label\n1e-300,'@SUM(A1)\n0.30000000000000004,-5\n"
    assert read_table(path, ["=A1"]).numbers("=A1").tolist() == [1e-300, 0.1 + 0.2]


def test_a_file_over_the_limit_is_refused_unread(here):
    with here("huge.csv", "").open("wb") as file:
        file.truncate(text.MAX_BYTES + 1)
    with pytest.raises(InputError, match="over the limit of 500 MB"):
        read_table(here("empty", "").with_name("huge.csv"), ["q"])


PLACES = (
    "place,age,on,n\nNA,1.0,2020-05-04,1\nItaly,2.0,2020-05-04,2\nItaly,1.0,2020-05-05,3\n,2.0,,4\n"
)


@pytest.mark.parametrize(
    ("where", "found"),
    [
        ({"Place": "ITALY"}, [2, 3]),
        ({"place": "NA"}, [1]),
        ({"place": ["NA", ""]}, [1, 4]),
        ({"place": "Italy", "age": 1}, [3]),
        ({"on": date(2020, 5, 4)}, [1, 2]),
        (["on = 5 May 2020"], [3]),
        (["place=NA", "Place=Italy", "age=1"], [1, 3]),
        (["place!=Italy", "place!="], [1]),
    ],
)
def test_choosing_rows(here, where, found):
    table = read_table(here("r.csv", PLACES), ["n"], where=where)
    assert table.numbers("n").tolist() == found
    assert table.lines == tuple(n + 1 for n in found)


@pytest.mark.parametrize(
    ("where", "cause"),
    [
        (["place=Itlay"], "no row has place = 'Itlay'; did you mean 'Italy'"),
        (["place=NA", "age=2"], "no row with place = 'NA' has age = '2'; choose from 1.0"),
        (["plaec=Italy"], "no column plaec to choose rows by; did you mean place"),
        (["Italy"], "give COLUMN=VALUE"),
        (["place=NA", "age!=1"], "has no row with place = 'NA' and age != '1'"),
    ],
)
def test_a_choice_that_finds_nothing(here, where, cause):
    with pytest.raises(InputError, match=cause):
        read_table(here("r.csv", PLACES), ["n"], where=where)


@pytest.mark.parametrize(
    "units", [",days,-", "text,[d],[1]", ",1/day,1", ",kg,m2", ",,%", ",-,-", ",-,$"]
)
def test_a_row_of_units(here, caplog, units):
    table = read_table(here("c.csv", CLEAN.replace("\n", f"\n{units}\n", 1)), ["X", "q"])
    assert table.numbers("X").tolist() == [2, 1500]
    assert "line 2 is taken for units" in caplog.text


@pytest.mark.parametrize("first", ["a,two,0.1", "a,two,", "a,2 days,17%", "a,<5,<1", "a,NA,NA"])
def test_a_bad_first_row_is_not_taken_for_units(here, first):
    table = read_table(here("c.csv", CLEAN.replace("\n", f"\n{first}\n", 1)), ["X", "q"])
    with pytest.raises(InputError, match="line 2: X is"):
        table.numbers("X")


def stan(saved, thin=1, algorithm="hmc (Default)", warm=3, draws=(1, 2)):
    return (
        f"# method = sample (Default)\n#   sample\n#     num_samples = 2\n#     num_warmup = 3\n"
        f"#     save_warmup = {saved}\n#     thin = {thin}\n#     algorithm = {algorithm}\n"
        "lp__,accept_stat__,R0\n"
        + "-9,0.5,99\n" * warm
        + "# Adaptation terminated\n# Step size = 0.8\n# 0.5, 0.25\n"
        + "".join(f"-7,0.9,{x}\n" for x in draws)
        + "# \n#  Elapsed Time: 0.005 seconds (Warm-up)\n"
    )


@pytest.mark.parametrize(
    "saved",
    [
        stan("1"),
        stan("true"),
        stan("true", thin=2, warm=2),
        stan("false (Default)", warm=0),
        stan("1", algorithm="fixed_param", warm=0),
        stan("1", draws=[1]) + stan("1", draws=[2]),
        stan("0", warm=0, draws=[1]) + stan("1", draws=[2]),
    ],
)
def test_stans_warm_up_is_left_out(here, saved):
    assert read_table(here("draws.csv", saved), ["R0"]).numbers("R0").tolist() == [1, 2]


def test_a_chain_that_ended_in_its_warm_up(here):
    with pytest.raises(InputError, match="only warm-up"):
        read_table(here("draws.csv", stan("1", warm=2, draws=[])), ["R0"])


def test_choosing_from_a_table_too_long_to_keep_whole(here):
    rows = "".join(f"{place},{n}\n" for place in ("Chad", "Iran", "Italy") for n in range(6000))
    path = here("r.csv", "place,n\n" + rows)
    table = read_table(path, ["n"], where=["place=iran", "Place=Chad", "n!=0"])
    assert table.numbers("n").tolist() == [*range(1, 6000)] * 2
    with pytest.raises(InputError, match="did you mean 'Italy'"):
        read_table(path, ["n"], where=["place=Itly"])


def test_accents_match_however_they_were_saved(here):
    path = here("places.csv", "place,n\nForli\u0300,1\nRoma,2\n")
    assert read_table(path, ["n"], None, {"place": "Forl\u00ec"}).numbers("n").tolist() == [1]
