"""Sorts of integers, each several times faster than the NumPy call that it stands for."""

import numpy as np

from solver.arrays import Floats, Ints


def distinct(numbers: Ints) -> Ints:
    """As `np.unique`, which hashes."""
    ordered = np.sort(numbers, axis=None)
    is_first = np.ones(len(ordered), bool)
    is_first[1:] = ordered[1:] != ordered[:-1]
    return ordered[is_first]


def stable_order(keys: Ints) -> Ints:
    """As a stable `np.argsort`. No key is negative."""
    bits = len(keys).bit_length()
    if int(keys.max(initial=0)).bit_length() + bits > 63:
        return np.argsort(keys, kind="stable")
    # Each key carries its position in its lowest bits.
    return np.sort(keys.astype(np.int64) << bits | np.arange(len(keys))) & (2**bits - 1)


def order_within(groups: Ints, values: Floats) -> Ints:
    """As `np.lexsort((values, groups))`. No group is negative."""
    order = stable_order(groups)
    # Complex numbers sort by their real parts first, and little is left to move.
    keys = np.empty(len(order), complex)
    keys.real, keys.imag = groups[order], values[order]
    return order[np.argsort(keys, kind="stable")]


def label_small(keys: Ints) -> tuple[Ints, Ints]:
    """As `label_equal`, for keys that are small enough to index a table."""
    table = np.empty(keys.max() + 1, np.int64)
    positions = np.arange(len(keys))
    table[keys[::-1]] = positions[::-1]  # backwards, so that each key's first position stays
    first = np.flatnonzero(table[keys] == positions)
    table[keys[first]] = np.arange(len(first))
    return table[keys], first
