"""The grammar of LP objectives, rows and bounds, as kernels over the tokens.

Each kernel reads from `token` up to the next STOP, and returns a fault (0 for none) and the
token at which it stopped. `values` holds the value of each token that can be a number.
"""

from __future__ import annotations

import math
from typing import Any

from lsframework.formats.lp_tokens import (
    ARROW,
    AT_LEAST,
    AT_MOST,
    CLOSE,
    EQUALS,
    LABEL,
    MINUS,
    NAME,
    NUMBER,
    OPEN,
    PLUS,
    POWER,
    SLASH,
    STOP,
    TIMES,
)
from lsframework.native.compile import kernel

NO_TERM, NO_SIGN, NO_RELATION, NO_SIDE, NO_VARIABLE, NO_CLOSE, NO_LINE_END = range(1, 8)
HIGH_DEGREE, BAD_DIVISOR, BAD_RANGE, BAD_SWITCH = range(8, 12)

# Places in the array `progress`. ODD_BRACKET is the token of the last `]` that needs a warning.
TERMS, ROWS, BOUNDS, ODD_BRACKET = range(4)


@kernel
def parse_rows(
    kinds: Any,
    opens_line: Any,
    values: Any,
    token: int,
    is_objective: bool,
    progress: Any,
    term_row: Any,
    term_first: Any,
    term_second: Any,
    term_coefficient: Any,
    row_token: Any,
    row_lower: Any,
    row_upper: Any,
    row_switch: Any,
    row_switch_value: Any,
) -> tuple[int, int]:
    """Terms refer to the tokens of their names; a linear one has -1 as its second.

    The objective is stored as a row too, with its constant as the lower side. An indicator row
    has the token of its switch in `row_switch`.
    """
    while kinds[token] != STOP:
        row = progress[ROWS]
        row_token[row] = token
        if kinds[token] == LABEL:
            token += 1
        lower, upper = -math.inf, math.inf
        if not is_objective and kinds[token] == NAME and kinds[token + 1] == EQUALS:
            value, after = _signed_value(kinds, values, token + 2)
            if kinds[after] == ARROW and (value == 0 or value == 1):
                row_switch[row], row_switch_value[row] = token, value
                token = after + 1

        # A range has a side and a relation before its terms.
        side, after = _signed_value(kinds, values, token)
        left_relation = STOP
        if not is_objective and side == side and AT_MOST <= kinds[after] <= AT_LEAST:
            other_side, end = _signed_value(kinds, values, after + 1)
            if other_side != other_side or not opens_line[end]:
                left_relation, token = int(kinds[after]), after + 1
                lower, upper = (side, upper) if left_relation == AT_MOST else (lower, side)

        first_term = progress[TERMS]
        fault, token, constant = _expression(
            kinds, values, token, is_objective, progress, term_first, term_second, term_coefficient
        )
        if fault:
            return fault, token
        for term in range(first_term, progress[TERMS]):
            term_row[term] = row
        if is_objective:
            row_lower[row] = constant
            progress[ROWS] += 1
            return 0 if kinds[token] == STOP else NO_SIGN, token

        relation = kinds[token]
        if left_relation != STOP and relation != left_relation:
            return BAD_RANGE, token - 1
        if not AT_MOST <= relation <= EQUALS:
            return NO_RELATION, token
        side, token = _signed_value(kinds, values, token + 1)
        if side != side:
            return NO_SIDE, token
        # CPLEX also has <- and <->.
        if kinds[token] == ARROW or (
            kinds[token] == AT_MOST and kinds[token + 1] in (MINUS, ARROW)
        ):
            return BAD_SWITCH, token
        # Otherwise the rest of `x <= 3 + y` would become a part of the next row.
        if not (opens_line[token] or kinds[token] == LABEL):
            return NO_LINE_END, token
        row_lower[row] = (lower if relation == AT_MOST else side) - constant
        row_upper[row] = (upper if relation == AT_LEAST else side) - constant
        progress[ROWS] += 1
    return 0, token


@kernel
def parse_bounds(
    kinds: Any,
    values: Any,
    is_free: Any,
    token: int,
    progress: Any,
    bound_token: Any,
    bound_lower: Any,
    bound_upper: Any,
) -> tuple[int, int]:
    """One entry for each statement, with NaN for a side that it leaves alone."""
    while kinds[token] != STOP:
        lower = upper = math.nan
        left_relation = STOP
        side, after = _signed_value(kinds, values, token)
        # In `inf <= 3`, inf is a variable.
        if side == side and (kinds[token] != NAME or _precedes_name(kinds, after)):
            if not AT_MOST <= kinds[after] <= EQUALS:
                return NO_RELATION, after
            left_relation, token = int(kinds[after]), after + 1
            lower = lower if left_relation == AT_LEAST else side
            upper = upper if left_relation == AT_MOST else side
        if kinds[token] != NAME:
            return NO_VARIABLE, token
        bound_token[progress[BOUNDS]] = token
        token += 1
        relation = kinds[token]
        if AT_MOST <= relation <= EQUALS:
            if left_relation != STOP and (relation != left_relation or relation == EQUALS):
                return BAD_RANGE, token
            side, token = _signed_value(kinds, values, token + 1)
            if side != side:
                return NO_SIDE, token
            lower = lower if relation == AT_MOST else side
            upper = upper if relation == AT_LEAST else side
        elif left_relation == STOP:
            if not is_free[token]:
                return NO_RELATION, token
            lower, upper, token = -math.inf, math.inf, token + 1
        bound_lower[progress[BOUNDS]], bound_upper[progress[BOUNDS]] = lower, upper
        progress[BOUNDS] += 1
    return 0, token


def _precedes_name(kinds: Any, token: int) -> bool:
    return AT_MOST <= kinds[token] <= EQUALS and kinds[token + 1] == NAME


def _signs(kinds: Any, token: int) -> tuple[float, int]:
    sign = 1.0
    while kinds[token] == PLUS or kinds[token] == MINUS:
        sign = -sign if kinds[token] == MINUS else sign
        token += 1
    return sign, token


def _signed_value(kinds: Any, values: Any, token: int) -> tuple[float, int]:
    """A number and the token after it, or NaN and the token that is none."""
    sign, token = _signs(kinds, token)
    if kinds[token] > NUMBER or values[token] != values[token]:
        return math.nan, token
    return sign * values[token], token + 1


def _expression(
    kinds: Any,
    values: Any,
    token: int,
    is_objective: bool,
    progress: Any,
    term_first: Any,
    term_second: Any,
    term_coefficient: Any,
) -> tuple[int, int, float]:
    """Reads terms for as long as they last. Also returns the sum of the constants."""
    constant, bracket_factor = 0.0, 1.0
    bracket_start = -1
    needs_sign = False
    while True:
        if kinds[token] == CLOSE and bracket_start >= 0:
            halved = kinds[token + 1] == SLASH
            if halved != is_objective and progress[TERMS] > bracket_start:
                progress[ODD_BRACKET] = token
            if halved and (kinds[token + 2] != NUMBER or values[token + 2] != 2):
                return BAD_DIVISOR, token + 2, constant
            for term in range(bracket_start, progress[TERMS]):
                term_coefficient[term] *= bracket_factor / 2 if halved else bracket_factor
            token, bracket_start, needs_sign = token + (3 if halved else 1), -1, True
            continue

        coefficient, after = _signs(kinds, token)
        begins_term = kinds[token] <= NUMBER or kinds[token] == OPEN
        if after == token and begins_term and needs_sign:
            return NO_SIGN, token, constant
        if after == token and not begins_term:
            return NO_CLOSE if bracket_start >= 0 else 0, token, constant
        token, needs_sign = after, True
        has_number = kinds[token] == NUMBER
        if has_number:
            coefficient *= values[token]
            token += 1
            if kinds[token] == TIMES:
                token, has_number = token + 1, False

        if kinds[token] == NAME:
            term = progress[TERMS]
            term_first[term], term_second[term], term_coefficient[term] = token, -1, coefficient
            progress[TERMS] += 1
            token += 1
            if kinds[token] == TIMES:
                if kinds[token + 1] != NAME:
                    return NO_VARIABLE, token + 1, constant
                term_second[term], token = token + 1, token + 2
            elif kinds[token] == POWER and kinds[token + 1] == NUMBER and values[token + 1] == 2:
                term_second[term], token = token - 1, token + 2
            if kinds[token] == TIMES or kinds[token] == POWER:
                return HIGH_DEGREE, token, constant
        elif kinds[token] == OPEN and bracket_start < 0:
            bracket_start, bracket_factor = progress[TERMS], coefficient
            token, needs_sign = token + 1, False
        elif has_number and (bracket_start < 0 or coefficient == 0):
            constant += coefficient
        else:
            return NO_TERM, token, constant
