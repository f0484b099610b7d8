"""The `radio` section of a driver file, and its key."""

import hashlib

import pytest

from platoon_cacc.core.errors import InputError
from platoon_cacc.scenario.driver import load_car
from platoon_cacc.scenario.radio import read_key

KEY = hashlib.sha256(b"a test").digest()
HEX = KEY.hex()


def radio_of(tmp_path, text):
    (tmp_path / "car.yaml").write_text(f"base: car\nradio: {{{text}}}\n")
    return load_car(tmp_path / "car.yaml").radio


def test_the_key_is_beside_the_file_that_names_it_and_an_empty_section_drops_the_radio(tmp_path):
    radio_of(tmp_path, "key_file: k, addresses: [192.0.2.1, '192.0.2.2:6000']")
    (other := tmp_path / "other").mkdir()
    (other / "mine.yaml").write_text("base: ../car.yaml\nradio: {port: 5000}\n")
    radio = load_car(other / "mine.yaml").radio
    assert radio.key_file == str(other / ".." / "k")
    assert radio.places() == [("192.0.2.1", 5000), ("192.0.2.2", 6000)]
    (other / "mine.yaml").write_text("base: ../car.yaml\nradio:\n")
    assert load_car(other / "mine.yaml").radio is None


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("addresses: [192.0.2.1, 192.0.2.2]", "radio.key_file is missing"),
        (f"key_file: {HEX}, addresses: [192.0.2.1, 192.0.2.2]", "not hold the key"),
        (f"key: {HEX}, addresses: [192.0.2.1, 192.0.2.2]", "has no key 'key'"),
        ("key_file: k, addresses: [192.0.2.1]", "from 2 to 256"),
        ("key_file: k, addresses: [192.0.2.1, '192.0.2.1:5900']", "one twice"),
        ("key_file: k, addresses: [192.0.2.1, car2.local]", "must read like"),
        ("key_file: k, addresses: [192.0.2.1, 255.255.255.255]", "one computer's"),
        ("key_file: k, addresses: [192.0.2.1, '192.0.2.2:70000']", "ports from 1024"),
    ],
)
def test_a_bad_section_is_refused_at_its_line(tmp_path, text, message):
    with pytest.raises(InputError, match=f"line 2: .*{message}") as refusal:
        radio_of(tmp_path, text)
    assert HEX[:8] not in str(refusal.value)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_key_reads_as_people_save_it(tmp_path, encoding):
    (tmp_path / "k").write_bytes(f" {HEX[:60].upper()}\r\n{HEX[60:]}\r\n".encode(encoding))
    assert read_key(tmp_path / "k") == KEY


@pytest.mark.parametrize("text", ["", HEX[:30], HEX[:-1], f"{HEX[:-1]}g", "0123" * 16])
def test_a_weak_or_broken_key_is_refused_and_not_quoted(tmp_path, text):
    (tmp_path / "k").write_text(text)
    with pytest.raises(InputError, match="openssl rand") as refusal:
        read_key(tmp_path / "k")
    assert HEX[:8] not in str(refusal.value)
