"""Every kind of page, in a real browser."""

import csv
import os
import shutil

import numpy as np
import pytest
from matplotlib.figure import Figure
from matplotlib.text import Text

import bayesorb as bo
from bayesorb.loading.source import load_truth

HOSTILE = ["<script>alert(1)</script>", "$x_$", "=1+1"]
QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]


@pytest.fixture(scope="module")
def browser():
    path = next(filter(None, map(shutil.which, ("chromium", "chromium-browser"))), None)
    if path is None and not os.environ.get("CI"):
        pytest.skip("pages in a browser: install Chromium")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=QUIET)


@pytest.fixture(scope="module")
def hostile():
    """Three vehicles, and an observer, whose names would do harm if they were not text."""
    problem = bo.vary(bo.load("two_observer_ascent"), cadence=4)
    names = {"sat06": "_<b>$\\frac$", "sat09": "@sat09"}
    return bo.fit(
        problem.replace(
            title="</title><img src=x>",
            vehicles=dict.fromkeys(HOSTILE, problem.vehicles["vehicle00"]),
            observers={names[name]: observer for name, observer in problem.observers.items()},
            tracks=[
                track.replace(vehicle=vehicle, observer=names[track.observer], name=None)
                for vehicle in HOSTILE
                for track in problem.tracks
            ],
        ),
        method="laplace",
    )


@pytest.fixture(scope="module")
def pages(flagship, exact_flagship, hostile, tmp_path_factory):
    folder = tmp_path_factory.mktemp("pages")
    ignoring = bo.fit(bo.vary(flagship.problem, biases="absent"), method="laplace")
    constellation = bo.load("constellation").replace(exact_model=True)
    truth = load_truth("two_observer_ascent")
    results = {
        "flagship": flagship,
        "misfit": ignoring,
        "constellation": bo.fit(constellation, method="laplace"),
        "hostile": hostile,
        "comparison": bo.compare({"with biases": flagship, "without": ignoring}),
        "hostile comparison": bo.compare(dict.fromkeys(HOSTILE, hostile)),
        "plan": bo.plan(constellation, load_truth("constellation"), confirm=0),
        "hostile plan": bo.plan(hostile.problem.replace(exact_model=True), confirm=0),
        "calibration": bo.calibrate(
            exact_flagship.problem, folder / "calibration", truth, replicates=2, workers=0
        ),
    }
    return {name: bo.write_report(result, folder / name) for name, result in results.items()}


@pytest.mark.parametrize("width", [400, 1400])
@pytest.mark.fit
def test_pages_are_whole_offline_and_fit_the_window(browser, pages, width):
    for name, path in pages.items():
        page, events = browser.new_page(viewport={"width": width, "height": 800}), []
        for kind in ("console", "pageerror", "dialog", "request"):
            page.on(kind, lambda event, events=events: events.append(getattr(event, "url", event)))
        page.goto(path.as_uri())
        page.evaluate("document.querySelectorAll('details').forEach(d => d.open = true)")
        assert [e for e in events if not str(e).startswith("data:")] == [path.as_uri()], name
        widths = page.evaluate("[...document.images].map(image => image.naturalWidth)")
        assert min(widths) > 500, name
        assert page.evaluate("document.documentElement.scrollWidth") <= width, name
        own_scripts = 3 if page.locator(".explore").count() else 0  # code, library and data
        assert page.locator("body script").count() == own_scripts, name
        if name.startswith("hostile"):
            assert HOSTILE[0] in page.inner_text("body"), name
        page.close()


def test_the_misfit_warning_is_on_the_first_screen(browser, pages):
    page = browser.new_page(viewport={"width": 400, "height": 700})
    page.goto(pages["misfit"].as_uri())
    box = page.get_by_text("The model does not fit:").bounding_box()
    assert box["y"] + box["height"] < 700
    assert "does not fit:" not in pages["flagship"].read_text()


def test_the_pages_are_small(pages):
    assert pages["flagship"].stat().st_size < 4e6
    assert max(path.stat().st_size for path in pages.values()) < 8e6


@pytest.fixture
def explored(browser, pages):
    """Opens a page with both its views drawn. Any error, dialog or request fails the test."""
    page, faults = browser.new_page(viewport={"width": 1100, "height": 800}), []
    page.on("console", lambda message: message.type == "error" and faults.append(message.text))
    page.on("request", lambda r: r.url.endswith("report.html") or faults.append(r.url))
    for kind in ("pageerror", "dialog"):
        page.on(kind, lambda event: faults.append(event))

    def opened(name):
        page.goto(pages[name].as_uri())
        for view in ("#scene-view", "#residuals-view"):
            page.locator(view).scroll_into_view_if_needed()
            page.wait_for_selector(f"{view}:not([aria-busy])", timeout=120_000)
        return page

    yield opened
    page.close()
    assert [fault for fault in faults if not str(fault).startswith("data:")] == []


def hovered(page):
    """The lines of the tip, when the pointer is on the highest residual of the first component."""
    index = page.locator("#residual-plot").evaluate(
        "plot => plot.data[0].y.indexOf(Math.max(...plot.data[0].y))"
    )
    page.locator("#residual-plot .trace").first.locator(".point").nth(index).hover(force=True)
    page.wait_for_selector("#residual-tip:not([hidden])")
    return page.inner_text("#residual-tip").splitlines()


def test_the_slider_moves_the_cloud_along_the_path(explored, flagship):
    page = explored("flagship")
    page.locator("#scene-time").press("End")
    page.wait_for_selector("#scene-when:has-text('170 s')")
    drawn = page.locator("#scene-wide").evaluate(
        "plot => plot.data.filter(t => t.marker && t.x.length > 100).map(t => [t.x, t.y, t.z])"
    )
    end = flagship.trajectory("vehicle00", [170])[["x_m", "y_m", "z_m"]].to_numpy()
    np.testing.assert_allclose(1e3 * np.mean(drawn, axis=2), end, atol=1500)


def test_a_finger_s_turn_outlasts_the_slider_until_the_view_is_reset(explored):
    page = explored("flagship")
    wide = page.locator("#scene-wide")
    wide.scroll_into_view_if_needed()

    def eye():
        page.wait_for_timeout(500)
        return wide.evaluate("plot => [...'xyz'].map(axis => plot.layout.scene.camera.eye[axis])")

    opening, box = eye(), wide.bounding_box()
    x, y = box["x"] + box["width"] / 2, box["y"] + box["height"] / 2
    touch = page.context.new_cdp_session(page)
    for kind, step in [("Start", 0), ("Move", 30), ("Move", 60), ("Move", 90), ("End", None)]:
        points = [] if step is None else [{"x": x + step, "y": y}]
        touch.send("Input.dispatchTouchEvent", {"type": f"touch{kind}", "touchPoints": points})
        page.wait_for_timeout(100)
    page.locator("#scene-time").press("Home")
    assert not np.allclose(eye(), opening, atol=0.05)
    wide.locator("[data-title='Reset the view']").click()
    np.testing.assert_allclose(eye(), opening, atol=1e-3)


def test_a_residual_shows_its_row_and_can_be_zoomed(explored, flagship):
    page = explored("flagship")
    lines = hovered(page)
    track = lines[0].split(",")[0]
    rows = flagship.residuals().query("track == @track and component == 'alpha'").reset_index()
    highest = rows.residual.idxmax()
    assert lines[:2] == [f"{track}, row {highest + 1}", f"{rows.t_s[highest]:.10g} s"]
    assert lines[3] == f"residual {np.degrees(rows.residual[highest]) * 3600:.4g} arcsec"

    box = page.locator("#residual-plot").bounding_box()
    page.mouse.move(box["x"] + 300, box["y"] + 100)
    page.mouse.down()
    page.mouse.move(box["x"] + 400, box["y"] + 200, steps=4)
    page.mouse.up()
    page.wait_for_function(
        "() => { const [a, b] = document.getElementById('residual-plot').layout.xaxis.range;"
        "return b - a < 20; }"
    )


def test_names_stay_text_in_the_views(explored, hostile):
    page = explored("hostile")
    assert set(page.locator("#scene-path option").all_inner_texts()) == set(HOSTILE)
    labels = page.locator("#residual-track option").all_inner_texts()
    assert set(labels) == {track.label for track in hostile.problem.tracks}
    label = next(label for label in labels if "<script>" in label and "<b>" in label)
    page.select_option("#residual-track", label=label)
    assert hovered(page)[0].startswith(f"{label}, row ")


@pytest.mark.fit
def test_names_stay_text_in_figures(hostile):
    figures = bo.figures(hostile)
    assert all(isinstance(figure, Figure) for figure in figures.values())
    labels = [text.get_text().strip() for text in figures["radii"].findobj(Text)]
    assert {r"\$x_\$, 95%", "=1+1, 95%"} <= set(labels)
    for axes in figures["states_=1+1"].axes:
        assert all(label.endswith(")") for label in (axes.get_xlabel(), axes.get_ylabel()))


def test_names_stay_text_in_files(hostile, command, tmp_path):
    hostile.save(tmp_path / "run")
    assert command("predict", tmp_path / "run", "--times", 60, "--out", tmp_path / "p.csv")[0] == 0
    for path in (tmp_path / "run" / "residuals.csv", tmp_path / "p.csv"):
        with path.open() as file:
            assert {row["vehicle"] for row in csv.DictReader(file)} == {*HOSTILE[:2], "'=1+1"}
    opened = bo.open_run(tmp_path / "run")
    assert opened.summary().equals(hostile.summary())
    assert len(opened.idata.posterior.data_vars) == len(hostile.draws)
    assert len(list((tmp_path / "run").glob("trajectory_*.csv"))) == 3
