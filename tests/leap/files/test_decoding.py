import pytest

from leap.files import text_decoder as decoding
from leap.files.codepages import evident_code_page
from sail_leap import FileError

WESTERN = "café\tnear\tZürich\r\nseñor\tlikes\tcrème brûlée\r\n"


def decode(data):
    return decoding.decode(data, lambda data: evident_code_page(data, [], "save it as UTF-8"))


@pytest.mark.parametrize("mark", ["", "\ufeff"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"])
def test_unicode_with_and_without_a_mark(encoding, mark):
    assert decode((mark + WESTERN).encode(encoding)) == WESTERN


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (WESTERN, "cp1252"),
        ("(on süd nord)", "cp1252"),
        ("à São João, não é", "cp1252"),
        ("Łódź\tleży w\tPolsce, zażółć gęślą jaźń", "cp1250"),
        ("a\tb\tc\n" * 50_000 + "José\tb\tc\n" + "a\tb\tc\n" * 7_000, "cp1252"),
    ],
    ids=["western", "one accent", "portuguese", "polish", "one accent in a long file"],
)
def test_legacy_code_pages(text, encoding):
    assert decode(text.encode(encoding)) == text


def test_no_bytes_are_no_text():
    assert decode(b"") == ""


@pytest.mark.parametrize(
    ("data", "reason"),
    [
        (WESTERN.encode("utf-16")[:-1], "does not fit"),
        (b"\x7fELF\2\1\1" + bytes(57), "not (a )?text"),
        (WESTERN.encode() + b"caf\xe9", "line 3 has the stray byte 0xe9"),
    ],
)
def test_damaged_and_binary_files_are_refused(data, reason):
    with pytest.raises(FileError, match=reason):
        decode(data)
