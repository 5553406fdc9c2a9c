import gzip
from pathlib import Path

import pytest

from sensitivity.errors import InputError
from sensitivity.io.tables import read_table
from sensitivity.io.text import decode, read_bytes
from studies.definition.file.loading import load

WORDS = {
    "cp1251": ("Windows-1251", "Москва случаи область"),
    "gbk": ("GBK", "湖北 确诊 死亡"),
    "cp949": ("CP949", "서울 확진자 지역"),
    "cp932": ("Shift-JIS", "東京 感染者数 ケース"),
    "cp950": ("Big5", "臺北 確診 縣市"),
    "cp1250": ("Windows-1250", "Łódź zakażenia Śląskie"),
}
WESTERN = (
    "café Fälle Île-de-France São España décès größe Århus Forlì µg/m³ 20°C €5 £20 naïve “a” "
    "Açores Conceição ¿Qué? Œuvre cœur nº ½ ±5 m² Þórshöfn l’été «été» päätös Ålesund é ×10 ‰ "
    "ÄÖÜ äöüß Þýðing"
)


@pytest.mark.parametrize("page", WORDS)
def test_a_code_page_is_read_and_named(here, caplog, page):
    name, words = WORDS[page]
    text = "name,q\n" + "".join(f"{word},0.{i}\n" for i, word in enumerate(words.split() * 50))
    table = read_table(here("cases.csv", text.encode(page)), ["q"])
    assert table.columns["name"][:3] == tuple(words.split())
    assert f"line 2 is not UTF-8, and the file is read as {name}." in caplog.text


@pytest.mark.parametrize("page", WORDS)
def test_a_single_word_is_read_if_it_is_the_one_asked_for(here, page):
    for word in WORDS[page][1].split():
        path = here("cases.csv", f"day,{word}\n1,5\n".encode(page))
        assert read_table(path, [word]).numbers(word).tolist() == [5]


def test_western_words_are_never_taken_for_another_script():
    for text in [*WESTERN.split(), WESTERN]:
        assert decode(f"name,q\n{text},1".encode("cp1252"), Path()) == f"name,q\n{text},1"


def test_one_damaged_letter_does_not_garble_the_rest():
    assert decode("Москва caf".encode() + b"\xe9", Path()) == "Москва caf\ufffd"


@pytest.mark.parametrize("page", WORDS)
def test_a_study_file_in_a_code_page(here, page):
    title = WORDS[page][1]
    study = load(here("s.toml", f'model = "sir"\ntitle = "{title}"'.encode(page)))
    assert study.text.title == title


def test_gzip_is_unpacked_within_the_limit(here):
    packed = gzip.compress(b"q\n" + b"1\n" * 1000)
    assert read_table(here("q.csv.gz", packed), ["q"]).numbers("q").sum() == 1000
    with pytest.raises(InputError, match="over the limit"):
        read_bytes(Path("q.csv.gz"), 500)
    with pytest.raises(InputError, match="damaged or unfinished"):
        read_bytes(here("q.csv.gz", packed[:-12]))
