"""Workers respect a container's CPU quota. The files are as Linux's cgroup manuals give them."""

import pytest

from bayesorb import runtime

VERSION_1 = {"cpu/cpu.cfs_period_us": "100000\n"}


@pytest.mark.parametrize(
    ("groups", "files", "quotas"),
    [
        ("0::/", {"cpu.max": "150000 100000\n"}, [2]),
        ("0::/pod/job", {"pod/cpu.max": "50000 100000\n", "pod/job/cpu.max": "max 100000\n"}, [1]),
        ("4:cpu,cpuacct:/docker/a", VERSION_1 | {"cpu/cpu.cfs_quota_us": "300000\n"}, [3]),
        ("1:cpu:/\n0::/", VERSION_1 | {"cpu/cpu.cfs_quota_us": "-1\n"}, []),
    ],
)
def test_quotas(tmp_path, groups, files, quotas):
    for name, text in (files | {"cgroup": groups}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    assert runtime._cpu_quotas(tmp_path / "cgroup", tmp_path) == quotas


def test_a_quota_limits_the_cores(monkeypatch):
    monkeypatch.setattr(runtime.os, "sched_getaffinity", lambda pid: range(64), raising=False)
    monkeypatch.setattr(runtime, "_cpu_quotas", lambda *paths: [2])
    assert runtime.available_cores() == 2
