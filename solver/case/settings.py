"""Frozen groups of settings, each with a default and a check."""

from collections.abc import Callable, Iterable
from dataclasses import Field, dataclass, field, fields
from typing import Any, ClassVar

from solver import checks
from solver.choices import Choice
from solver.errors import InputError

Check = Callable[[str, Any], Any]


def setting(default: Any, check: Check, is_hashed: bool = True) -> Any:
    """A field whose value is checked and tidied, unless it is an optional one left as None."""
    return field(default=default, hash=is_hashed, metadata={"check": check})


def from_problem(default: Any) -> Any:
    """A field that `Case` fills from its problem, and that is no key of its table."""
    return field(default=default, metadata={"is_derived": True})


def is_stated(entry: Field[Any]) -> bool:
    return not entry.metadata.get("is_derived")


def one_of(*words: str) -> Check:
    return lambda key, value: checks.choice(key, value, words)


def member_of(choices: type[Choice]) -> Check:
    return lambda key, value: choices(checks.choice(key, value, choices))


def whole(low: int, high: int) -> Check:
    return lambda key, value: checks.whole_number(key, value, low, high)


def within(low: float, high: float) -> Check:
    def check(key: str, value: object) -> float:
        if not low <= (number := checks.number(key, value)) <= high:
            raise InputError(key, f"must be from {low:g} to {high:g}, not {number:g}")
        return number

    return check


def list_of(check: Check, lengths: Iterable[int] = range(1000), what: str = "a list") -> Check:
    allowed = set(lengths)
    return lambda key, value: tuple(check(key, x) for x in checks.items(key, value, allowed, what))


@dataclass(frozen=True)
class Settings:
    """One table of a case file. Its fields are made by `setting`."""

    table: ClassVar[str]  # its name in the case file

    def __post_init__(self) -> None:
        for entry in fields(self):
            value = getattr(self, entry.name)
            check = entry.metadata.get("check")
            is_left_out = value is None and entry.default is None
            if check and not is_left_out:
                object.__setattr__(self, entry.name, check(f"{self.table}.{entry.name}", value))
