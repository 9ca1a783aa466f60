"""What may stand for a node, an amount, a flag or a name, wherever it comes from."""

import re
import unicodedata
from decimal import Decimal, InvalidOperation
from numbers import Integral, Rational, Real

import numpy as np

from maxtoll.errors import InputError
from maxtoll.messages import option
from maxtoll.model import limits
from maxtoll.model.numbers import EXACT
from maxtoll.text import as_text, shown

Node = int | str
Amount = int | Decimal

_WHOLE = re.compile(r"(0|-?[1-9][0-9]{0,17})(?:\.0+)?")
_NUMBER = re.compile(r"[+-]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]{1,9})?")
_YES = {"true", "yes", "y", "t", "x", "1", "1.0", "1,0", "wahr", "vrai", "ja", "oui"}
_NO = {"false", "no", "n", "f", "", "0", "0.0", "0,0", "falsch", "faux", "nein", "non"}


def as_node(value: object, what: str) -> Node:
    """A node's name. 7, "7" and 7.0 are all the integer 7."""
    if type(value) is int and -(10**18) < value < 10**18:
        return value
    if isinstance(value, str) and (text := value.strip()):
        if not text.isascii():  # Names that look the same must be the same node.
            text = unicodedata.normalize("NFC", text).replace("\u00a0", " ").replace("\u202f", " ")
        whole = _WHOLE.fullmatch(text)
        return int(whole[1]) if whole else as_text(text, what)
    if value is None or isinstance(value, str):
        raise InputError(f"{what} is missing")
    if isinstance(value, Real | Decimal) and not isinstance(value, bool):
        number = _decimal(value)
        if number.is_finite() and abs(number.adjusted()) < limits.DIGITS:
            return as_node(format(number, "f"), what)
    raise InputError(f"{what} is {shown(value)}; a node is a name or a whole number")


def _decimal(value: Real | Decimal) -> Decimal:
    if isinstance(value, Decimal):
        return value
    if isinstance(value, Integral):
        return Decimal(int(value))
    if isinstance(value, Rational):
        return Decimal(f"{EXACT.divide(int(value.numerator), int(value.denominator)):.40g}")
    # The shortest text that gives this float is what its author typed: 0.1, not 0.1000000000000000055.
    return Decimal(str(value))


def as_number(value: object, what: str) -> Amount:
    """An exact, finite number of either sign."""
    if type(value) is int and abs(value) < limits.LARGEST_NUMBER:
        return value
    if isinstance(value, str):
        text = value.strip()
        if not text:
            raise InputError(f"{what} is missing")
        if len(text) < 18 and text.isascii() and text.isdigit():
            return int(text)
        if not _NUMBER.fullmatch(text):
            raise InputError(f"{what} is {shown(text)}; it must be a finite number")
        number = Decimal(text)
    elif value is None:
        raise InputError(f"{what} is missing")
    elif isinstance(value, Decimal | Real) and not isinstance(value, bool):
        try:
            number = _decimal(value)
        except InvalidOperation:
            number = Decimal("NaN")
    else:
        raise InputError(f"{what} is {shown(value)}; it must be a number")
    if not number.is_finite():
        raise InputError(f"{what} is {shown(value)}; it must be a finite number")
    if not number:
        return 0
    if number.adjusted() >= 18:
        raise InputError(f"{what} is {shown(value)}; numbers must be below 10^18")
    if number.adjusted() < -limits.DIGITS or len(str(number)) > limits.DIGITS + 8:
        raise InputError(f"{what} is {shown(value)}; the limit is {limits.DIGITS} digits")
    return number


def as_amount(value: object, what: str) -> Amount:
    """An exact number that is 0 or more."""
    if type(value) is int and 0 <= value < limits.LARGEST_NUMBER:
        return value
    number = as_number(value, what)
    if number < 0:
        raise InputError(f"{what} is {shown(number)}; it must be 0 or more")
    return number


def as_flag(value: object, what: str) -> bool:
    """Whether an arc is tolled. An empty value means no."""
    if value is None or isinstance(value, bool | np.bool_):
        return bool(value)
    word = value.strip().lower() if isinstance(value, str) else None
    if word in _YES or word in _NO:
        return word in _YES
    try:
        number = as_number(word.replace(",", ".") if word else value, what)
    except InputError:
        raise InputError(f"{what} is {shown(value)}; write true/false, yes/no or 1/0") from None
    if number in (0, 1):
        return bool(number)
    raise InputError(
        f"{what} is {shown(value)}, an amount, but it should say whether the arc is tolled; "
        f"to toll every arc that has an amount, use {option('toll_where', f'{what}>0')}",
        kind="ambiguous",
    )
