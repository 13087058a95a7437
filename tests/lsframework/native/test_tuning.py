import numba
import numpy as np
import pytest

from lsframework.native import compile as compiler
from lsframework.native import tuning

BARRIER = 'asm sideeffect ""'


@pytest.fixture(autouse=True)
def cold(tmp_path, monkeypatch):
    monkeypatch.setenv("LSFRAMEWORK_CACHE", str(tmp_path))


def compiled_code(function, *arguments):
    """The result of a kernel, and its LLVM code."""
    known = set(compiler._loaded)
    result = compiler.kernel(function)(*arguments)
    (name,) = set(compiler._loaded) - known
    return result, compiler._loaded[name].owner.library.get_llvm_str()


def test_numbas_own_helpers_stay_as_numba_makes_them():
    def ours(values, order):
        return values.take(order)[order[0]]

    arguments = np.array([5, 6, 7], np.uint16), np.array([-1, 0], np.int8)
    result, code = compiled_code(ours, *arguments)
    assert result == 5 and BARRIER in code
    theirs = numba.njit(ours)
    assert theirs(*arguments) == 5
    assert BARRIER not in theirs.inspect_llvm(theirs.signatures[0])


def test_numba_does_the_work_where_the_tuning_does_not_fit(monkeypatch):
    def last(values):
        return values[-1] + 17

    monkeypatch.setattr(tuning, "slicing", object())
    monkeypatch.setattr(tuning.binding, "create_pipeline_tuning_options", None, raising=False)
    monkeypatch.setattr(tuning.codegen.CPUCodeLibrary, "_optimize_final_module", calls := Calls())
    result, code = compiled_code(last, np.arange(4))
    assert result == 20 and calls and BARRIER not in code


def test_a_slice_of_the_wrong_size_is_refused():
    def copy(source, target):
        target[:] = source

    with pytest.raises(ValueError, match="cannot assign slice"):
        compiler.kernel(copy)(np.arange(3), np.arange(4))


class Calls(list):
    def __call__(self):
        self.append(None)
