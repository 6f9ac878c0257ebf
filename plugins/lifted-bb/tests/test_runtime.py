"""What the package teaches Numba: structs, and calls by address."""

import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numba
import numpy as np
import pytest
from cfld_lifted_bb.runtime.addresses import by_address
from cfld_lifted_bb.runtime.jit import kernel
from cfld_lifted_bb.runtime.structs import struct

from_python = numba.njit(_nrt=False, nogil=True)


@struct
class Inner(NamedTuple):
    values: np.ndarray
    factor: float


@struct
class Outer(NamedTuple):
    table: np.ndarray
    inner: Inner
    missing: None
    same_values: np.ndarray


@kernel
def scale(inner):
    values, factor = inner
    for position in range(len(values)):
        values[position] *= factor


@from_python
def scale_and_read(outer):
    before = outer.same_values[1]
    scale(outer.inner)
    return before, outer.same_values[1], outer.table[1, 0]


def test_a_kernel_reads_a_nested_struct_and_sees_what_is_written_to_its_arrays():
    values = np.array([1.0, 2.0])
    table = np.arange(12, dtype=np.uint32).reshape(3, 4)[:, ::2]
    assert scale_and_read(Outer(table, Inner(values, 3.0), None, values)) == (2.0, 6.0, 4)
    assert values.tolist() == [3.0, 6.0]
    other_values = np.array([5.0, 7.0])
    assert scale_and_read(Outer(table, Inner(other_values, 2.0), None, other_values)) == (7.0, 14.0, 4)


@from_python
def element(values, position):
    if position >= len(values):
        raise IndexError("beyond the end")
    return float(values[position])


element_by_address = by_address(element, returns=numba.float64)
mistyped_element = by_address(element, returns=numba.int64)


@from_python
def first_plus(values, position):
    return element_by_address(values, 0) + element_by_address(values, position)


@from_python
def mistyped_first(values):
    return mistyped_element(values, 0)


@pytest.mark.parametrize("dtype", [np.float64, np.int32])
def test_a_call_by_address_reaches_the_version_for_its_types_from_any_thread(dtype):
    values = np.array([1, 20, 300], dtype=dtype)
    with ThreadPoolExecutor(3) as threads:
        sums = list(threads.map(lambda position: first_plus(values, position), range(3)))
    assert sums == [2.0, 21.0, 301.0]


def test_an_error_in_the_callee_reaches_python():
    with pytest.raises(IndexError, match="beyond the end"):
        first_plus(np.ones(2), 2)


def test_a_wrongly_declared_result_is_an_error_and_not_a_wrong_number():
    with pytest.raises(TypeError, match="element returns float64, not int64"):
        mistyped_first(np.ones(2))


PROGRAM = """
import gc

from numba.core.dispatcher import Dispatcher

from cfld_lifted_bb.compilation import compile_kernels

def versions():
    dispatchers = [thing for thing in gc.get_objects() if isinstance(thing, Dispatcher)]
    return {dispatcher.__name__: len(dispatcher.overloads) for dispatcher in dispatchers if dispatcher.stats.cache_path}

compile_kernels(lambda: None)
print(sorted(name for name, count in versions().items() if count == 0))
print(versions()["relax"], versions()["dive"], versions()["refine_leaves"])
"""


def test_preparing_calls_every_entry_point_and_each_large_one_with_one_set_of_types():
    done = subprocess.run([sys.executable, "-c", PROGRAM], capture_output=True, text=True)
    assert done.stdout.splitlines() == ["[]", "1 1 1"], done.stderr
