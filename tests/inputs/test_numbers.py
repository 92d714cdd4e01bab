"""The number parser against Decimal."""

from decimal import ROUND_HALF_UP, Decimal, InvalidOperation, localcontext

import pyarrow as pa
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from shadow.common.arrays import BLANK
from shadow.inputs.text import numbers

REFUSED = "refused"


def read(texts, mark="."):
    values, bad = numbers.millionths(pa.array(texts, pa.string()), mark)
    return [REFUSED if n in bad else None if value == BLANK else value for n, value in enumerate(values.tolist())]


def by_decimal(text):
    with localcontext(prec=200):
        try:
            value = Decimal(text)
        except InvalidOperation:
            return REFUSED
        return int((value * 10**6).to_integral_value(ROUND_HALF_UP)) if abs(value) < 10**12 else REFUSED


wholes = st.integers(0, 20).flatmap(lambda digits: st.integers(0, 10**digits))
places = st.text("0123456789", max_size=8) | st.text("049", max_size=35)


@st.composite
def plain(draw):
    decimals = draw(places)
    exponent = draw(st.sampled_from(["", "", "", "", "e3", "E-7", "e+12"]))
    return f"{draw(st.sampled_from(['', '-', '+']))}{draw(wholes)}{'.' * bool(decimals)}{decimals}{exponent}"


@settings(max_examples=600)
@given(st.lists(plain(), min_size=1, max_size=3))
@example(["18446844073710"])  # times a million, it is 100000000.448384 past 2**64
@example(["1", "-9223372036855"])
@example(["0.00000049999999999999999999999999999999"])  # Decimal's usual 28 digits would round it twice
def test_a_plain_number_is_read_exactly_or_refused(texts):
    assert read(texts) == [by_decimal(text) for text in texts]


@settings(max_examples=300)
@given(wholes, places, st.booleans(), st.sampled_from(["-{}", "({})", "{}-", "-${}", "($ {})", "\u2212{}"]))
def test_dress_does_not_change_a_number(whole, decimals, european, negative):
    text = f"{whole:,}.{decimals or 0}"
    dressed = text.translate(str.maketrans(",.", ".,")) if european else text
    wanted = [by_decimal(sign + text.replace(",", "")) for sign in ("", "-")]
    assert read([dressed, negative.format(dressed)], "," if european else ".") == wanted


@settings(max_examples=600)
@given(st.text("0123456789.+-eE/", min_size=1, max_size=14).filter(lambda text: not text.endswith("-")))
def test_other_text_is_never_read_as_another_number(text):
    assert read([text])[0] in (by_decimal(text), REFUSED)


@pytest.mark.parametrize("text", ["123.45 CR", "12 34", "1,23.5", "(-5)", "5%", "$", "#N/A", "=1+1", "inf", "\u0663"])
def test_what_is_no_number(text):
    assert read(["1.5", "", text]) == [1_500_000, None, REFUSED]
