import pytest

from platoon_cacc.core.errors import InputError
from platoon_cacc.scenario.ranges import parse_span, parse_values


@pytest.mark.parametrize(
    ("word", "kind", "values"),
    [
        ("0.5", float, [0.5]),
        ("0.7,0.5", float, [0.7, 0.5]),
        ("0.4:0.7:0.1", float, [0.4, 0.5, 0.6, 0.7]),
        ("2:4,9", int, [2, 3, 4, 9]),
    ],
)
def test_lists_and_ranges(word, kind, values):
    assert parse_values(word, "--x", 4, kind) == values


@pytest.mark.parametrize("word", ["0,5", "1:2", "2:1:1", "1:2:0", "0:4:1", "0:3:1,7", "nan", ""])
def test_a_bad_list_names_its_flag(word):
    with pytest.raises(InputError, match=r"^--x: "):
        parse_values(word, "--x", 4)


def test_spans():
    assert [parse_span(word, "--x") for word in ("0.2:0.4", "0.3")] == [(0.2, 0.4), (0.3, 0.3)]
    for word in ("0.4:0.2", "1:2:3", "0,2:0,4", "0.2:"):
        with pytest.raises(InputError, match=r"^--x: "):
            parse_span(word, "--x")
