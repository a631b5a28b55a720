"""C++ expressions over unsigned integers, in which equal expressions are one object."""

from collections.abc import Iterable
from dataclasses import dataclass
from enum import Enum, auto
from functools import cached_property

from lsdq_sim.virtual_board.errors import VirtualBoardError

_WORD_WIDTH = 64


class Form(Enum):
    """The forms that are taken apart again."""

    VARIABLE = auto()
    CONCATENATION = auto()
    CHOICE = auto()
    NEGATION = auto()
    CONJUNCTION = auto()
    OTHER = auto()


@dataclass(frozen=True, eq=False)
class Expression:
    """A value of `width` bits. `template` is its C++, with ``{}`` for each operand; a variable's is its name."""

    width: int
    template: str
    operands: tuple["Expression", ...] = ()
    form: Form = Form.OTHER

    @property
    def terms(self) -> tuple["Expression", ...]:
        """What must all be true for this to be."""
        return self.operands if self.form is Form.CONJUNCTION else (self,)

    @cached_property
    def variables(self) -> frozenset["Expression"]:
        if self.form is Form.VARIABLE:
            return frozenset([self])
        return frozenset().union(*(operand.variables for operand in self.operands))


def type_of(width: int) -> str:
    if width > 2 * _WORD_WIDTH:
        raise VirtualBoardError(f"the virtual board takes values of up to {2 * _WORD_WIDTH} bits, not {width}")
    return "Word" if width <= _WORD_WIDTH else "Wide"


def literal(value: int) -> str:
    high, low = divmod(value, 1 << _WORD_WIDTH)
    return f"(Wide({high:#x}) << {_WORD_WIDTH} | Word({low:#x}))" if high else f"Word({low:#x})"


def ones(width: int) -> str:
    return literal((1 << width) - 1)


class Builder:
    """Makes expressions. Each result fits its width, and so may rely on its operands fitting theirs."""

    def __init__(self) -> None:
        self._known: dict[tuple[int, str, tuple[Expression, ...]], Expression] = {}
        self.false, self.true = self.constant(1, 0), self.constant(1, 1)

    def make(self, width: int, template: str, *operands: Expression, form: Form = Form.OTHER) -> Expression:
        """An expression whose `template` can't exceed `width`."""
        key = (width, template, operands)
        if key not in self._known:
            text = f"{type_of(width)}({template})"
            self._known[key] = Expression(width, text, operands, form)
        return self._known[key]

    def wrapped(self, width: int, template: str, *operands: Expression) -> Expression:
        """The low `width` bits of `template`."""
        return self.make(width, f"({template}) & {ones(width)}", *operands)

    def constant(self, width: int, value: int) -> Expression:
        return self.make(width, literal(value))

    def part(self, whole: Expression, start: int, width: int) -> Expression:
        return whole if width == whole.width else self.wrapped(width, f"{{}} >> {start}", whole)

    def sign_extended(self, value: Expression, width: int) -> Expression:
        sign = literal(1 << (value.width - 1))
        return self.wrapped(width, f"({type_of(width)}({{}}) ^ {sign}) - {sign}", value)

    def joined(self, parts: list[Expression]) -> Expression:
        """The concatenation of `parts`, the first in the low bits."""
        if len(parts) == 1:
            return parts[0]
        width = sum(part.width for part in parts)
        starts = [sum(part.width for part in parts[:index]) for index in range(len(parts))]
        template = " | ".join(f"{type_of(width)}({{}}) << {start}" for start in starts)
        return self.make(width, template, *parts, form=Form.CONCATENATION)

    def choice(self, condition: Expression, if_true: Expression, if_false: Expression) -> Expression:
        if if_true is if_false:
            return if_true
        return self.make(if_true.width, "{} ? {} : {}", condition, if_true, if_false, form=Form.CHOICE)

    def condition(self, bit: Expression) -> Expression:
        """The same bit, with choices that have a constant side turned into terms."""
        if bit.form is not Form.CHOICE:
            return bit
        select, if_true, if_false = map(self.condition, bit.operands)
        for when, fixed, other in (select, if_true, if_false), (self.negation(select), if_false, if_true):
            if fixed is self.true:
                return self.disjunction([when, other])
            if fixed is self.false:
                return self.conjunction([self.negation(when), other])
        return self.disjunction(
            [self.conjunction([select, if_true]), self.conjunction([self.negation(select), if_false])]
        )

    def negation(self, bit: Expression) -> Expression:
        bit = self.condition(bit)
        if bit in (self.true, self.false):
            return self.false if bit is self.true else self.true
        return bit.operands[0] if bit.form is Form.NEGATION else self.make(1, "{} ^ 1", bit, form=Form.NEGATION)

    def conjunction(self, bits: Iterable[Expression]) -> Expression:
        terms = dict.fromkeys(term for bit in bits for term in self.condition(bit).terms if term is not self.true)
        if self.false in terms or any(term.form is Form.NEGATION and term.operands[0] in terms for term in terms):
            return self.false
        if len(terms) <= 1:
            return next(iter(terms), self.true)
        return self.make(1, " && ".join(["{}"] * len(terms)), *terms, form=Form.CONJUNCTION)

    def disjunction(self, bits: Iterable[Expression]) -> Expression:
        """Terms that all `bits` share are brought to the front, where they can rule out the rest."""
        choices = [bit.terms for bit in map(self.condition, bits) if bit is not self.false]
        shared = [term for term in choices[0] if all(term in terms for terms in choices)] if choices else []
        rests = [self.conjunction(term for term in terms if term not in shared) for terms in choices]
        return self.conjunction([*shared, self.negation(self.conjunction(map(self.negation, rests)))])
