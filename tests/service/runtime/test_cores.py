"""CPU quotas, in copies of the files that the kernel shows."""

import math

import pytest

from dlrr_face_service.runtime import cores

V1 = "5:memory:/docker/abc\n4:cpu,cpuacct:/docker/abc\n3:cpuset:/docker/abc\n0::/\n"
UNIT = "0::/system.slice/dlrr-face.service\n"


def version_1(folder, quota):
    return {f"{folder}/cpu.cfs_quota_us": f"{quota}\n", f"{folder}/cpu.cfs_period_us": "100000\n"}


LAYOUTS = {
    "version 2, in a container": ("0::/\n", {"cpu.max": "150000 100000\n"}, 1.5),
    "version 2, no quota": ("0::/\n", {"cpu.max": "max 100000\n"}, math.inf),
    "a systemd unit": (UNIT, {"system.slice/dlrr-face.service/cpu.max": "200000 100000\n"}, 2),
    "a tighter slice above it": (
        UNIT,
        {"system.slice/dlrr-face.service/cpu.max": "200000 100000\n", "system.slice/cpu.max": "25000 50000\n"},
        0.5,
    ),
    "another unit's quota": (UNIT, {"system.slice/other.service/cpu.max": "100000 100000\n"}, math.inf),
    "version 1, in a container": (V1, version_1("cpu,cpuacct", 300000), 3),
    "version 1, mounted as cpu": (V1, version_1("cpu", 300000), 3),
    "version 1, on the host": (V1, version_1("cpu,cpuacct", -1) | version_1("cpu,cpuacct/docker/abc", 50000), 0.5),
    "version 1, no quota": (V1, version_1("cpu", -1), math.inf),
    "unreadable": ("nonsense", {"cpu.max": ""}, math.inf),
}


@pytest.mark.parametrize(("groups", "files", "quota"), LAYOUTS.values(), ids=LAYOUTS)
def test_the_quota_is_found(tmp_path, groups, files, quota):
    for name, text in {"proc/self/cgroup": groups, **{f"sys/fs/cgroup/{one}": files[one] for one in files}}.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    assert cores.cpu_quota(tmp_path) == quota


def test_a_system_without_control_groups_has_no_quota(tmp_path):
    assert cores.cpu_quota(tmp_path) == math.inf


@pytest.mark.parametrize(("quota", "usable"), [(0.2, 1), (1.5, 2), (3, 3), (100, 8), (math.inf, 8)])
def test_a_quota_caps_the_cores_and_is_rounded_up(monkeypatch, quota, usable):
    monkeypatch.setattr(cores.os, "sched_getaffinity", lambda _: range(8), raising=False)
    monkeypatch.setattr(cores, "cpu_quota", lambda: quota)
    assert cores.usable_cores() == usable
