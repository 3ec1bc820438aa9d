from decimal import Decimal
from fractions import Fraction

import pytest

from robustsched.core.errors import InputError
from robustsched.files import limits
from robustsched.files.documents import from_data, read_document
from robustsched.files.node import by_name


@pytest.fixture
def read(tmp_path):
    def read(content, name="file.yaml"):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_document(path)

    return read


@pytest.mark.parametrize(
    "name", ["001", "no", "1.10", "1e3", "0x1F", "12:30", "2027-03-01", "=1+1"]
)
def test_a_name_stays_as_written(read, name):
    assert read(f"name: {name}")["name"].name() == name


def test_numbers_are_exact(read):
    node = read('{"a": 0.1, "b": "401/2", "c": 3.0, "d": 1.10, "e": Infinity}', "file.json")
    assert node["a"].decimal() == Decimal("0.1")
    assert node["b"].fraction() == Fraction(401, 2)
    assert node["c"].integer() == 3
    assert node["d"].name() == "1.10"
    assert node["e"].is_infinite
    assert read("a: 010")["a"].integer() == 10
    assert from_data(0.1).fraction() == Fraction(1, 10)


@pytest.mark.parametrize(
    ("value", "accessor", "cause"),
    [
        ("2.5", "integer", "a whole number"),
        (True, "integer", "a number"),
        (float("nan"), "decimal", "a finite number"),
        ("1e999", "decimal", "too many digits"),
        ("1,234", "decimal", "'1,234' is ambiguous.*write 1234 or 1.2340"),
        ("1/0", "fraction", "divides by zero"),
        ("maybe", "boolean", "true or false"),
        (" ", "name", "a name"),
        ("\ud800", "name", "valid Unicode"),
        ([], "text", "found a list"),
        ({}, "items", "found a mapping"),
    ],
)
def test_a_wrong_value_is_refused(value, accessor, cause):
    with pytest.raises(InputError, match=cause):
        getattr(from_data(value), accessor)()


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_encodings(read, encoding, newline):
    text = f"kind: plant{newline}name: Größe €{newline}"
    assert read(text.encode(encoding))["name"].text() == "Größe €"


def test_a_mixture_of_encodings_is_refused(read):
    assert read("a: äöüß".encode("cp1252"))["a"].text() == "äöüß"
    with pytest.raises(InputError, match="line 2: this mixes UTF-8"):
        read("a: Bär\n".encode() + "b: Bär".encode("cp1252"))


@pytest.mark.parametrize(
    ("name", "encoding"),
    [("Café", "cp850"), ("Köln", "cp850"), ("Müller", "mac_roman"), ("Łódź", "cp1250")],
)
def test_a_latin_code_page_does_not_pass_for_the_western_one(read, name, encoding):
    with pytest.raises(InputError, match="line 1: the encoding"):
        read(f"name: {name}".encode(encoding))
    assert read(f"# encoding: {encoding}\nname: {name}".encode(encoding))["name"].text() == name


def test_western_punctuation_is_no_sign_of_another_code_page(read):
    name = "„Bär“ and “bear”, Šimon, ŠKODA, in £k"
    assert read(f"name: {name}".encode("cp1252"))["name"].text() == name


def test_another_code_page_must_be_named(read):
    with pytest.raises(InputError, match=r"line 1: the encoding.*# encoding:"):
        read("name: Пенициллин".encode("cp1251"))
    assert (
        read("# encoding: cp1251\nname: Пенициллин".encode("cp1251"))["name"].text() == "Пенициллин"
    )


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("file.yaml", "units:\n  - name: A\n  - name: B\n    tpye: tank"),
        (
            "file.json",
            '{"units": [\n{"name": "A,]\\"", "x": []},\n{"name": "B",\n"tpye": "tank"}]}',
        ),
    ],
)
def test_an_error_has_file_line_and_suggestion(read, name, text):
    message = rf"{name}, line 4 \(units\[1\].tpye\): unknown key 'tpye'; did you mean 'type'\?"
    with pytest.raises(InputError, match=message):
        read(text, name).each("units")[1].mapping(("name",), ("type",))


def test_duplicate_names(read):
    with pytest.raises(
        InputError, match=r"line 3.*duplicate unit name 'A'; the first is at line 1"
    ):
        by_name(read("- name: A\n- name: B\n- name: A").items(), "unit")


def test_anchors_and_merges(read):
    node = read("a: &base {x: 1, y: 2}\nb: {y: 3, <<: *base}\nc: *base")
    assert node["b"].value == {"x": "1", "y": "3"}
    assert node["c"]["y"].where.endswith("line 3 (c.y)")


ALIAS_BOMB = "a0: &a0 [x, x]\n" + "".join(
    f"a{n + 1}: &a{n + 1} [*a{n}, *a{n}]\n" for n in range(40)
)


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("f.yaml", "a: 1\nb: 2\na: 3", "line 3: duplicate key 'a'; the first is at line 1"),
        ("f.json", '{"b": {"a": 1,\n"a": 2}}', r"line 2 \(b.a\): duplicate key 'a'"),
        ("f.yaml", "a:\n\tb: 1", "line 2: not valid YAML.*tabs"),
        ("f.json", '{"a": 1,\n}', "line 2, column 1: not valid JSON"),
        ("f.yaml", "# nothing", "empty"),
        ("f.yaml", "a: 1\n---\na: 2", "line 3: a file holds one document"),
        ("f.yaml", "a: !!python/name:print", "tag.*not supported"),
        ("f.yaml", "a: &x [*x]", "alias"),
        ("f.yaml", ALIAS_BOMB, "too many values"),
        ("f.yaml", "[" * 100 + "]" * 100, "nested too deeply"),
        ("f.json", "[" * 100 + "]" * 100, "nested too deeply"),
        ("f.json", "[" * 100_000, "nested too deeply"),
        ("f.json", "9" * 10_000, "too many digits"),
        ("f.yaml", b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "not a text file"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_a_bad_document_is_refused(read, name, text, cause):
    with pytest.raises(InputError, match=f"{name}.*{cause}"):
        read(text, name)


def test_a_file_that_cannot_be_read(tmp_path):
    with (tmp_path / "huge.json").open("wb") as file:
        file.truncate(limits.MAX_JSON_BYTES + 1)
    for name, cause in [("huge.json", "too large"), ("absent", "no such file"), (".", "a folder")]:
        with pytest.raises(InputError, match=cause):
            read_document(tmp_path / name)
