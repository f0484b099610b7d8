import pytest

from platoon_cacc.core.errors import InputError
from platoon_cacc.data.tables import read_loss_pattern


def read(tmp_path, text):
    path = tmp_path / "losses.txt"
    path.write_text(text)
    return read_loss_pattern(path)


@pytest.mark.parametrize(
    "text",
    [
        "0010",
        "00\n10\n",
        "0, 0, 1, 0\n",
        "[0 0 1 0]",
        "# 1 is delivered, 0 is lost\n0\n0\n\n1\n0\n",
        "0.0\n0.0\n1.0\n0.0\n",
        "delivered\n0\n0\n1\n0\n",
        "lost\n1\n1\n0\n1\n",
        "# dropped\n1\n1\n0\n1\n",
        "Received\nFALSE\nFALSE\nTRUE\nFALSE\n",
        "time;seq;is_dropped\n0,05;7;yes\n0,10;8;yes\n0,15;9;no\n0,20;10;yes\n",
        "link,delivered,lost\n2,0,1\n2,0,1\n2,1,0\n2,0,1\n",
    ],
)
def test_every_layout_gives_the_same_pattern(tmp_path, text):
    assert read(tmp_path, text) == "0010"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "no rows"),
        ("0\n2\n1\n", "line 2.*'2' is not 1, 0"),
        ("0,1\n1,1\n0,0\n", "column called delivered"),
        ("jammed\n0\n1\n", "column called delivered"),
        ("Loss pattern\n0\n1\n", "column called delivered"),
        ("not received\n0\n1\n", "column called delivered"),
        ("# jammed: 1 means lost\n0\n1\n", "1 for a lost"),
        ("lost1,lost2\n0,1\n1,1\n", "several columns"),
        ("t,lost\n0,1\n1,\n2,0\n", "line 3"),
        ("lost\n1\nNaN\n0\n", "line 3"),
        ("seq,received\n1,1\n2,1\n5,1\n", "line 4.*every beacon needs one row"),
        ("receiver,delivered\n1,1\n2,0\n", "line 3.*second link"),
    ],
)
def test_refusals(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, text)
