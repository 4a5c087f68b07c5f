"""Compiling on several cores, and what happens when numba's inner interfaces change."""

import os
import subprocess
import sys

import numba
import numpy as np
import pytest

from pymc_hdplpcm.cores import count_cores
from pymc_hdplpcm.kernels import lanes
from pymc_hdplpcm.kernels.stream_type import Stream
from pymc_hdplpcm.kernels.streams import for_kernels
from tests.sampler.vector_results import results

WITHOUT_OPTIONS = """
import numba, numpy as np
from numba.core.cpu import CPUTargetOptions
from numba.core.options import DefaultOptions
for options in CPUTargetOptions.__mro__[:-1]:
    for name in ("_nrt", "no_cpython_wrapper", "no_cfunc_wrapper", "forceinline"):
        if name in vars(options):
            delattr(options, name)
from pymc_hdplpcm.kernels import lanes
print(numba.njit(lambda x: lanes.total(lanes.logistic(lanes.load(x, (0,)))))(np.zeros(16)))
"""
# It has no main guard. A kernel that comes from the cache starts no event.
FIRST_USE = """
import sys, numpy as np, psutil
from numba.core import event
from pymc_hdplpcm.cores import using_cores
from pymc_hdplpcm.moves.compiling import compile_kernels
from pymc_hdplpcm.moves.sweep import SCHEDULES
from pymc_hdplpcm.moves.target import Target
from pymc_hdplpcm.spec.specification import specify

spec = specify(np.zeros((2, 3, 3)))
with using_cores(2), event.install_recorder("numba:compile") as recorder:
    compile_kernels(SCHEDULES["default"], Target(spec, spec.dims))
assert not psutil.Process().children()
print(*{found.data["dispatcher"].__name__ for _, found in recorder.buffer})
"""
WITHOUT_RECORD = """
import sys, numba, numpy as np
draw = numba.njit(lambda rng: rng.random())
draw(np.random.default_rng(0))
del numba.core.datamodel.default_manager
from pymc_hdplpcm.kernels.streams import for_kernels
rng = np.random.default_rng(1)
print(for_kernels(rng) is rng, draw(rng) == np.random.default_rng(1).random())
"""
# What a later numba or llvmlite might do to the vector code.
CHANGES = {
    "a name is gone": "del numba.extending.lower_builtin",
    "a method is gone": "del llvmlite.ir.IRBuilder.shuffle_vector",
    "a method does something else": "llvmlite.ir.IRBuilder.fdiv = llvmlite.ir.IRBuilder.fmul",
}
AFTER_A_CHANGE = """
import llvmlite.ir, numba, numpy as np
numba.njit(lambda: 0)()  # numba's own modules load first
{}
from pymc_hdplpcm.kernels import lanes
softplus = numba.njit(lambda x: lanes.total(lanes.softplus(lanes.load(x, (0,)))))
print(lanes.WIDTH, softplus(np.ones(16)))
"""
SAVE_NUMBERS = """
import sys, numpy as np
from tests.sampler.vector_results import results
np.savez(sys.argv[1], **results())
"""


def run(code, *args, **settings):
    settings = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)} | settings
    command = [sys.executable, "-c", code, *args]
    return subprocess.run(command, capture_output=True, text=True, env=settings)


@pytest.mark.slow
@pytest.mark.skipif(count_cores() < 2, reason="needs two cores")
def test_a_first_use_shares_out_the_kernels_and_leaves_them_all_in_the_cache(tmp_path):
    (script := tmp_path / "script.py").write_text(FIRST_USE)
    settings = {"NUMBA_CACHE_DIR": str(tmp_path), "PYTHONPATH": os.pathsep.join(sys.path)}
    first, second = (
        subprocess.check_output([sys.executable, script], env=os.environ | settings, text=True)
        for _ in range(2)
    )
    cached = {path.name.partition("-")[0].split(".")[1] for path in tmp_path.rglob("*.nbi")}
    assert cached & set(first.split()) and cached - set(first.split())
    assert not second.split()


def test_kernels_compile_without_what_is_private():
    result = run(WITHOUT_OPTIONS)
    assert float(result.stdout or "nan") == pytest.approx(8), result.stderr


@numba.njit
def some_variates(rng):
    return rng.random(), rng.standard_normal(), rng.random(dtype=np.float32)


@pytest.mark.parametrize("bits", [np.random.PCG64, np.random.MT19937, np.random.Philox])
def test_a_stream_draws_and_advances_as_its_generator_does(bits):
    shared, alone = np.random.Generator(bits(0)), np.random.Generator(bits(0))
    assert isinstance(stream := for_kernels(shared), Stream)
    assert some_variates(stream) == some_variates.py_func(alone)
    assert shared.random() == alone.random()


def test_kernels_take_the_generator_itself_if_its_record_is_not_found():
    result = run(WITHOUT_RECORD)
    assert result.stdout.split() == ["True", "True"], result.stderr


def test_the_installed_numba_compiles_the_vector_code():
    assert lanes.WIDTH == 16


@pytest.mark.parametrize("change", CHANGES)
def test_vector_code_that_fails_gives_way_to_plain_code_and_names_the_cure(change, tmp_path):
    result = run(AFTER_A_CHANGE.format(CHANGES[change]), NUMBA_CACHE_DIR=str(tmp_path))
    printed = [float(word) for word in result.stdout.split()]
    assert printed == pytest.approx([1, np.log1p(np.e)]), result.stderr
    assert "pip install --upgrade pymc-hdplpcm" in result.stderr


@pytest.mark.slow
def test_the_plain_code_gives_the_numbers_of_the_vector_code(tmp_path):
    result = run(SAVE_NUMBERS, tmp_path / "plain.npz", HDPLPCM_PLAIN_KERNELS="1")
    assert result.returncode == 0, result.stderr
    plain, vector = dict(np.load(tmp_path / "plain.npz")), results()
    assert (plain.pop("width"), vector.pop("width")) == (1, 16)
    for name, expected in vector.items():
        digits = 4 if name.endswith("in single precision") else 10
        error = 10.0**-digits * np.abs(expected).max()
        np.testing.assert_allclose(
            plain[name], expected, rtol=0, atol=error, equal_nan=False, err_msg=name
        )
