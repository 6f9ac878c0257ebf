"""Damage in a column that is never used does not stop the read, and damage in the settings is named."""

import pytest
from helpers import said, write_folder

from cfld_core import read_market

ZONES = "id,x,y,demand,note\nMünster-Süd-Überwasser,0,0,5,NOTE\nb,4,0,7,\n".encode()
OPENING_DAYS = b'"Open on\nMon, Tue, Wed, Thu, Fri"'
OUTLINE = "POLYGON ((" + "7.123456 48.123456, " * 10_000 + "))"


@pytest.mark.parametrize(
    "note",
    [b"cut \xc3", b'"cut \xe2\x82"', b"padded\0\0", f'"{OUTLINE}"'.encode(), b"x" * 200_000, OPENING_DAYS],
    ids=["cut", "cut and quoted", "zero bytes", "long and quoted", "long", "lines with commas"],
)
def test_an_odd_note_is_passed_over(tmp_path, note):
    market = read_market(write_folder(tmp_path, zones=ZONES.replace(b"NOTE", note)))
    assert (market.zones.ids, market.zones.demand.tolist()) == (("Münster-Süd-Überwasser", "b"), [5, 7])
    assert not market.warnings


def test_a_byte_that_the_declared_code_page_lacks_is_passed_over(tmp_path):
    zones = ZONES.decode().encode("cp1252").replace(b"NOTE", b"\x81")
    market = read_market(write_folder(tmp_path, zones=zones, market='[zones]\nencoding = "cp1252"'))
    assert market.zones.ids[0] == "Münster-Süd-Überwasser"


@pytest.mark.parametrize(
    ("sound", "damaged", "message"),
    [
        (b"\nb,", b"\nb\xc3,", "zones.csv, line 3: the file is UTF-8, but the byte 0xC3"),
        (b",7,", b",7\xa0,", "zones.csv, line 3: the file is UTF-8, but the byte 0xA0"),
        (b",7,", b",7\0,", "zones.csv, line 3: this is binary data"),
        (b"id,", b"id\0,", "zones.csv, line 1: this is binary data"),
    ],
)
def test_damage_in_a_cell_that_is_needed_is_named(tmp_path, sound, damaged, message):
    assert message in said(write_folder(tmp_path, zones=ZONES.replace(sound, damaged)))


def test_an_open_quotation_mark_never_swallows_a_long_table(tmp_path):
    rows = b"".join(b"z%d,1,1,1,\n" % number for number in range(15_000))
    zones = ZONES.replace(b"NOTE", b'"open') + rows + b"Source: the census\n"
    assert "line 2: a quotation mark is not closed" in said(write_folder(tmp_path, zones=zones))


def test_two_stray_quotation_marks_never_swallow_the_rows_between_them(tmp_path):
    zones = ZONES.replace(b"NOTE", b'"open').replace(b"7,\n", b'7,shut"\n')
    assert "line 2: a quotation mark is not closed" in said(write_folder(tmp_path, zones=zones))


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ("format = 2\nmargin =\N{NO-BREAK SPACE}0.2\n", "The character there is a no-break space"),
        ("margin\N{ZERO WIDTH SPACE} = 0.2\n", "The character there is a zero width space"),
        ("```toml\nmargin = 0.2\n```\n", "Remove the lines that start with ```"),
        ('format = 3\nconsider = "2"\n', "For 2 stores, write that number without quotation marks"),
    ],
)
def test_what_pasting_leaves_in_the_settings_is_named(tmp_path, settings, cause):
    assert cause in said(write_folder(tmp_path / "town", market=settings))
