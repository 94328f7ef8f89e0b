"""The cache of compiled programs may save time, and may never change a result."""

import equinox as eqx
import jax
import numpy as np
import pytest
from jax.experimental.compilation_cache import compilation_cache

from bayesorb import cache, runtime
from bayesorb.motion.forces.gravity import PointMass

R_M = np.array([2.0, 0.0, 0.0])


@pytest.fixture
def pull(tmp_path, monkeypatch):
    """As a new process would find it: the pull of a force, and whether that took a compilation."""
    monkeypatch.setenv("BAYESORB_CACHE", str(tmp_path / "cache"))
    compiled, original = [], runtime._compile
    monkeypatch.setattr(runtime, "_compile", lambda *given: compiled.append(1) or original(*given))

    def run(force):
        compiled.clear()
        return runtime.Program(type(force).__call__)(force, 0.0, R_M, R_M)[0], bool(compiled)

    return run


def test_new_numbers_reuse_the_program_and_give_new_results(pull):
    assert pull(PointMass(4.0)) == (-1, True)
    assert pull(PointMass(8.0)) == (-2, False)


def test_another_version_compiles_again(pull, monkeypatch):
    pull(PointMass(4.0))
    monkeypatch.setattr(cache.metadata, "version", lambda name: "99")
    monkeypatch.setattr(cache, "_installation", cache._installation.__wrapped__)
    assert pull(PointMass(4.0)) == (-1, True)


def test_a_users_own_code_is_never_kept(pull, tmp_path):
    for factor in (2.0, 3.0):

        class Own(eqx.Module):
            def __call__(self, t_s, r_m, v_m_s, factor=factor):
                return factor * r_m

        assert pull(Own()) == (2 * factor, True)
    assert not (tmp_path / "cache").exists()


@pytest.mark.parametrize("spoil", [lambda x: b"", lambda x: x[:-9], lambda x: x[:-9] + b"x" * 9])
def test_a_corrupt_file_only_costs_time(pull, tmp_path, spoil):
    pull(PointMass(4.0))
    (file,) = (tmp_path / "cache").iterdir()
    file.write_bytes(spoil(file.read_bytes()))
    assert [pull(PointMass(4.0)) for _ in range(2)] == [(-1, True), (-1, False)]


def test_a_cache_that_cannot_be_written_only_costs_time(pull, tmp_path):
    (tmp_path / "cache").write_text("in the way")
    assert [pull(PointMass(4.0)) for _ in range(2)] == [(-1, True)] * 2


@pytest.fixture
def jax_cache(tmp_path):
    """JAX's own persistent cache, keeping even the smallest program."""
    wanted = {
        "jax_compilation_cache_dir": str(tmp_path / "jax"),
        "jax_persistent_cache_min_compile_time_secs": 0.0,
        "jax_persistent_cache_min_entry_size_bytes": -1,
    }
    before = {name: jax.config.values[name] for name in wanted}
    for settings in (wanted, before):
        for name, value in settings.items():
            jax.config.update(name, value)
        compilation_cache.reset_cache()
        if settings is wanted:
            yield


def test_what_jax_found_in_its_own_cache_is_not_kept(pull, tmp_path, jax_cache):
    assert [pull(PointMass(4.0)) for _ in range(2)] == [(-1, True), (-1, False)]
    (file,) = (tmp_path / "cache").iterdir()
    file.unlink()
    assert [pull(PointMass(4.0)) for _ in range(2)] == [(-1, True)] * 2
    assert not file.exists()


def test_a_program_that_loads_and_cannot_run_is_replaced(pull, tmp_path, monkeypatch):
    def lacking_kernels(*leaves):
        raise jax.errors.JaxRuntimeError("NOT_FOUND: Function jit_kernel not found")

    pull(PointMass(4.0))
    (file,) = (tmp_path / "cache").iterdir()
    with monkeypatch.context() as patch:
        patch.setattr(cache, "read", lambda key, device: lacking_kernels)
        patch.setattr(cache, "write", lambda key, executable: None)
        assert pull(PointMass(4.0)) == (-1, True)
    assert not file.exists()
    monkeypatch.setattr(runtime, "_compile", lambda *given: lacking_kernels)
    with pytest.raises(jax.errors.JaxRuntimeError):  # a fresh program's failure is not hidden
        pull(PointMass(4.0))


def test_a_setting_made_in_code_compiles_again(pull):
    pull(PointMass(4.0))
    with jax.threefry_partitionable(False):
        assert [pull(PointMass(4.0)) for _ in range(2)] == [(-1, True), (-1, False)]
    assert pull(PointMass(4.0)) == (-1, False)


def test_a_setting_changed_within_one_process_takes_effect():
    program = runtime.Program(lambda x: x + jax.config.jax_threefry_partitionable)
    with jax.threefry_partitionable(False):
        assert program(0.0) == 0
    assert program(0.0) == 1


def test_nothing_is_kept_once_the_source_changes_under_the_process(pull, tmp_path, monkeypatch):
    (module := tmp_path / "module.py").write_text("old")
    monkeypatch.setattr(cache, "_SOURCE", [module])
    monkeypatch.setattr(cache, "_STAMPS_AT_IMPORT", cache._stamps())
    monkeypatch.setattr(cache, "_installation", cache._installation.__wrapped__)
    assert cache.key_of("program")
    module.write_text("upgraded")
    assert pull(PointMass(4.0)) == (-1, True)
    assert not (tmp_path / "cache").exists()
