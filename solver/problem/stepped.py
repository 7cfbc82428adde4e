"""Values that step in time: `{ times = [0, 10], values = [-500, 0] }`."""

from bisect import bisect_right
from collections.abc import Callable, Mapping
from typing import Any, TypeGuard

from solver import checks
from solver.errors import InputError, path_of

Stepped = Mapping[str, Any]

TIME = "t"
NO_TIME = "but the case has no [time]; in Python, use `simulate`"
_ZERO_AT_FIRST = ("rate", "flux", "source")  # for these keys, nothing is a natural start


def is_stepped(value: object) -> TypeGuard[Stepped]:
    return isinstance(value, Mapping) and ("times" in value or "values" in value)


def check_steps(key: str, steps: Stepped, check: Callable[[str, Any], object]) -> None:
    """`check` is that of each of its values."""
    if set(steps) != {"times", "values"}:
        raise InputError(key, "a value that steps in time has the keys `times` and `values` alone")
    times = ascending_times(key, steps["times"])
    values = checks.items(key, steps["values"], range(10**7), "given with a list of values")
    if len(values) != len(times):
        raise InputError(key, f"needs as many values as times, {len(times):,}, not {len(values):,}")
    for value in values:
        if isinstance(value, Mapping) and is_stepped(value):
            raise InputError(key, "its values cannot step in time themselves")
        check(key, value)
    if times[0] > 0 and path_of(key)[-1:] not in [(name,) for name in _ZERO_AT_FIRST]:
        raise InputError(key, f"has no value before t = {times[0]:g}: its times must start at 0")


def ascending_times(key: str, times: object) -> tuple[float, ...]:
    listed = checks.items(key, times, range(1, 10**7), "a list of times")
    numbers = tuple(checks.number(key, time) for time in listed)
    for earlier, later in zip(numbers, numbers[1:], strict=False):
        if later <= earlier:
            raise InputError(key, f"the times are out of order: {later:g} follows {earlier:g}")
    return numbers


def value_at(key: str, value: Any, time: float | None) -> Any:
    """The value that holds then. One that does not step is itself."""
    if not is_stepped(value):
        return value
    if time is None:
        raise InputError(key, f"steps in time, {NO_TIME}")
    passed = bisect_right(value["times"], time)
    return value["values"][passed - 1] if passed else 0.0
