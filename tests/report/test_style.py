import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import matplotlib

import bayesorb as bo
from bayesorb.report import run_report
from bayesorb.report.figures.style import styled

RUN = Path(__file__).parents[1] / "released/format3/ascent"


def test_reports_from_two_threads_leave_matplotlibs_settings_alone(monkeypatch, tmp_path):
    """The second thread tries to start while the first draws, and would end after it."""
    started, ended = [threading.Event(), threading.Event()], threading.Event()

    @styled
    def draw(record, folder):
        started[int(folder.name)].set()
        (started[1] if folder.name == "0" else ended).wait(0.3)
        return matplotlib.rcParams["font.size"]

    monkeypatch.setattr(run_report, "write_run_report", draw)
    posterior = bo.open_run(RUN)
    with matplotlib.rc_context({"font.size": 17}), ThreadPoolExecutor(2) as threads:
        before = matplotlib.rcParams.copy()
        first = threads.submit(bo.write_report, posterior, tmp_path / "0")
        first.add_done_callback(lambda _: ended.set())
        assert started[0].wait(10)
        second = threads.submit(bo.write_report, posterior, tmp_path / "1")
        assert first.result() == second.result() != 17
        assert dict.items(matplotlib.rcParams) == dict.items(before)


def test_a_setting_that_is_changed_during_a_report_stays_changed():
    with matplotlib.rc_context():
        styled(matplotlib.rc)("grid", linewidth=7)
        assert matplotlib.rcParams["grid.linewidth"] == 7
