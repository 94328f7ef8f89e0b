"""A fault of the cluster is never passed off as the result of a task. All is on loopback."""

import logging
import operator
import threading
from types import SimpleNamespace

import dask
import pytest
from distributed import KilledWorker, LocalCluster

import bayesorb as bo
from bayesorb.studies import cluster
from bayesorb.studies.cluster import run_tasks

RELEASE = threading.Event()


def held_after_the_first(shared, index):
    if index:
        RELEASE.wait(30)
    return shared


def fatal(shared, index):
    """Fails as the scheduler says of a task that has killed its workers."""
    raise KilledWorker("task", SimpleNamespace(address="nowhere"), 3)


@pytest.fixture
def own(monkeypatch):
    """A scheduler and one worker, in this process."""
    monkeypatch.setattr(cluster, "_POLL_S", 0.05)
    monkeypatch.setattr(cluster, "_CONNECT_TIMEOUT_S", 0.5)
    RELEASE.clear()
    place = {"host": "127.0.0.1", "protocol": "tcp://", "dashboard_address": "127.0.0.1:0"}
    size = {"n_workers": 1, "threads_per_worker": 2, "processes": False}
    with (
        dask.config.set({"distributed.comm.timeouts.connect": "1s"}),
        LocalCluster(**place, **size, silence_logs=logging.CRITICAL) as started,
    ):
        yield started
        RELEASE.set()


def sums(own):
    return dict(run_tasks(operator.add, 10, [0, 1, 2], own.scheduler_address, None))


def test_it_says_that_it_waits_for_a_worker_and_goes_on_when_one_comes(own, monkeypatch, capsys):
    own.scale(0)
    own.sync(own._correct_state)
    monkeypatch.setattr(cluster, "sleep", lambda seconds: own.scale(1))
    assert sums(own) == {0: 10, 1: 11, 2: 12}
    assert capsys.readouterr().err.count("Waiting for one") == 1


@pytest.mark.fit
def test_a_lost_scheduler_stops_the_work(own):
    results = run_tasks(held_after_the_first, 7, [0, 1], own.scheduler_address, None)
    assert next(results) == (0, 7)
    assert dask.config.get("scheduler", None) is None  # xarray asks for it, to save any later run
    threading.Timer(0.2, RELEASE.set).start()
    own.sync(own.scheduler.close)
    with pytest.raises(bo.InputError, match=r"scheduler was lost.* resume"):
        next(results)


def installed(name):
    """In place of `resolve_name`: the scheduler is asked twice, and then the worker."""
    answer = ANSWERS.pop(0)
    if isinstance(answer, Exception):
        raise answer
    return answer


ANSWERS = []
FINE, ABSENT = [bo.__version__, "module"], ModuleNotFoundError("No module named 'bayesorb'")


@pytest.mark.parametrize(
    ("answers", "words"),
    [
        ([ABSENT], "scheduler cannot import bayesorb"),
        ([*FINE, ABSENT], r"worker tcp://\S+ cannot import bayesorb"),
        ([*FINE, bo.__version__, ImportError("no jax")], "worker .*no jax"),
        ([*FINE, "0.0.1"], r"worker \S+ has bayesorb 0\.0\.1"),
    ],
)
def test_a_member_without_this_bayesorb_is_named(own, monkeypatch, answers, words):
    ANSWERS[:] = answers
    monkeypatch.setattr(cluster, "resolve_name", installed)
    with pytest.raises(bo.InputError, match=words):
        sums(own)


def test_a_worker_that_joins_later_is_checked_too(own, monkeypatch):
    results = run_tasks(held_after_the_first, 7, [0, 1], own.scheduler_address, None)
    next(results)
    ANSWERS[:] = ["0.0.1"]
    monkeypatch.setattr(cluster, "resolve_name", installed)
    own.scale(2)
    with pytest.raises(bo.InputError, match="another version"):
        next(results)


def test_only_a_task_that_kills_its_workers_counts_as_lost(own):
    ((_, lost),) = run_tasks(fatal, 0, [0], own.scheduler_address, None)
    assert isinstance(lost, KilledWorker)
    with pytest.raises(bo.InputError, match=r"could not run the work \(ZeroDivisionError"):
        list(run_tasks(operator.truediv, 1, [0], own.scheduler_address, None))


@pytest.mark.parametrize(("scheme", "words"), [("tls", "`ca-file`"), ("tpc", "no Dask scheduler")])
def test_an_address_that_cannot_be_used_is_refused(own, scheme, words):
    with pytest.raises(bo.InputError, match=words):
        list(run_tasks(operator.add, 0, [0], own.scheduler_address.replace("tcp", scheme), None))
