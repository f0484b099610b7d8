import codecs
import gzip

import pytest

from platoon_cacc.core.errors import InputError
from platoon_cacc.data.text import read_text

TEXT = "# café\ntime_gap: 0.7\n"


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r", "\r\r\n"])
@pytest.mark.parametrize(
    "encoding",
    ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "utf-32-be", "cp1252"],
)
def test_every_encoding_and_newline_gives_the_same_text(tmp_path, encoding, newline):
    path = tmp_path / "file"
    path.write_bytes(TEXT.replace("\n", newline).encode(encoding))
    assert read_text(path, 1000) == TEXT


@pytest.mark.parametrize("ending", [b"\x1a", b"\0" * 5000])
def test_padding_at_the_end_is_dropped(tmp_path, ending):
    path = tmp_path / "file"
    path.write_bytes(codecs.BOM_UTF8 * 2 + TEXT.encode() + ending)
    assert read_text(path, 10_000) == TEXT


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"a\nb\x00\x01c\nmore text\n", "line 2 holds binary data"),
        (gzip.compress(b"a"), "gzip"),
        (b"#ROSBAG V2.0\n", "ROS 1 bag"),
        (codecs.BOM_UTF16_LE + b"a\0b", "not valid UTF-16"),
        (b"a" * 101, "larger than the limit"),
    ],
)
def test_what_is_not_text_is_refused_with_the_cause(tmp_path, content, cause):
    path = tmp_path / "file"
    path.write_bytes(content)
    with pytest.raises(InputError, match=f"file: .*{cause}"):
        read_text(path, 100)


def test_missing_file_and_folder(tmp_path):
    with pytest.raises(InputError, match="no such file"):
        read_text(tmp_path / "absent", 100)
    with pytest.raises(InputError, match="folder"):
        read_text(tmp_path, 100)
