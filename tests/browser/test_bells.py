"""Gaussian switches in the real JupyterLab: the EM player, the curves and the sliders."""

from xml.etree import ElementTree

import numpy as np
import pytest
from PIL import Image
from playwright.sync_api import expect

from tests.browser.test_player import download
from tests.widgets.measurements import (
    COLONY,
    COLUMNS,
    GEYSER,
    LEARN_COLONY,
    bayes,
    colony_after,
    colony_table,
    density,
    painted,
    penguins,
)
from tests.widgets.models import HOSTILE


def tables(updates, columns=(0, 1, 2)):
    return [text for column in columns for text in colony_table(updates, column)]


def shapes(svg):
    """The numbers in the outlines of the curves and the ellipses."""
    root = ElementTree.fromstring(svg)
    paths = [part.get("d") for part in root.iter() if part.get("class") in ("bell", "sum")]
    ellipses = [part for part in root.iter() if part.get("class") in ("inner", "outer")]
    words = " ".join(paths).replace("M", " ").replace("L", " ").split()
    return list(map(float, words + [e.get(n) for e in ellipses for n in ("cx", "cy", "rx", "ry")]))


def assert_scatter(svg, updates):
    """The ellipses and the colours, with the axes taken from where the outermost points lie."""
    root, (weights, means, variances) = ElementTree.fromstring(svg), colony_after(updates)
    layers = root.findall(".//*[@class='dots']")[2]
    dots = painted([[(float(p.get("stroke-opacity")), p.get("d")) for p in g] for g in layers])
    rows = penguins()[~np.isnan(penguins()[:, 0])]
    pixels = np.array(list(dots)) * [1, -1]
    scale = np.ptp(pixels, axis=0) / np.ptp(rows[:, :2], axis=0)
    origin = rows[:, :2].min(axis=0) - pixels.min(axis=0) / scale
    for k, ellipse in enumerate(root.findall(".//*[@class='inner']")):
        cx, cy, rx, ry = (float(ellipse.get(name)) for name in ("cx", "cy", "rx", "ry"))
        assert origin + np.array([cx, -cy]) / scale == pytest.approx(means[k, :2], abs=0.05)
        assert np.array([rx, ry]) / scale == pytest.approx(variances[k, :2] ** 0.5, abs=0.05)
    posterior, checked = bayes(rows, weights, means, variances), 0
    for place, mixture in zip(origin + pixels / scale, dots.values(), strict=True):
        if len(here := posterior[np.abs(rows[:, :2] - place).max(axis=1) < 0.04]) == 1:
            assert mixture == pytest.approx(here[0], abs=0.06)
            checked += 1
    assert checked > 300


def test_three_kinds_of_penguin_are_found_and_replayed(lab):
    query = f"?- set_prism_flag(max_iterate, 8), {LEARN_COLONY}."
    with lab.open([COLONY, query]) as notebook:
        notebook.run_all()
        player = notebook.output(1)
        slider, readings = player.get_by_role("slider", name="Update"), player.locator(".reading")
        for update in (0, 2):
            slider.fill(str(update))
            expect(readings).to_have_text(tables(update))
            assert_scatter(download(notebook, player, "SVG").read_text(encoding="utf-8"), update)

        watch = """ellipse => {
            window.places = new Set();
            const note = () => places.add(ellipse.getAttribute("cy"));
            new MutationObserver(note).observe(ellipse, { attributes: true });
        }"""
        player.locator(".inner").first.evaluate(watch)
        player.get_by_role("button", name="Play").click()
        expect(slider).to_have_value("8")
        expect(readings).to_have_text(tables(8))
        expect(player.get_by_role("button", name="Play")).to_be_visible()
        assert notebook.page.evaluate("places.size") > 6  # it glides between the updates
        saved = download(notebook, player, "SVG").read_text(encoding="utf-8")
        assert_scatter(saved, 8)
        outputs = notebook.save().cells[1].outputs
        still = next(o.data["image/svg+xml"] for o in outputs if "image/svg+xml" in o.data)
        assert shapes(saved) == pytest.approx(shapes(still), abs=0.11)
        with Image.open(download(notebook, player, "GIF")) as gif:
            assert gif.n_frames == 9 and gif.height > 900

        player.get_by_role("combobox", name="Up").select_option(label=f"size({COLUMNS[2]},_)")
        expect(readings).to_have_text(tables(8, (0, 2, 1)))
        player.get_by_role("button", name="Support graph").click()
        player.get_by_label("Colouring").select_option(label="Inside")
        slider.fill("0")
        weights, means, variances = colony_after(0)
        first = weights @ density(penguins()[0], means, variances).prod(axis=1)
        shown = player.locator(".goal [data-slot]").first
        expect(shown).to_have_text(f"{first:.4g}".replace("e-0", "e-"))


def test_the_curves_move_while_em_runs(lab):
    with lab.open([COLONY, f"?- set_prism_flag(restart, 100000), {LEARN_COLONY}."]) as notebook:
        notebook.edit(0, f"{COLONY}:- set_prism_flag(init, random).")
        notebook.run(0)
        notebook.start(1)
        player = notebook.output(1)
        expect(player.locator(".headline")).to_contain_text("is running")
        bell = player.locator(".bell").first
        expect(bell).not_to_have_attribute("d", bell.get_attribute("d"))
        notebook.interrupt()
        expect(player.get_by_role("slider", name="Update")).to_be_visible()


def test_sliders_set_a_mean_and_a_spread_and_names_stay_text(lab):
    hostile = f"values(g(_), real).  p(X) :- member(K, [{HOSTILE[0]}]), msw(g(K), X)."
    queries = ["explore(burst(2.1))", "get_sw(minutes(short), [_,_,D])", "learn([p(1), p(2)])"]
    cells = [GEYSER + hostile, *(f"?- {query}." for query in queries), "?- show_sw."]
    with lab.open(cells) as notebook:
        notebook.run(0)
        sliders = notebook.run(1)
        sliders.get_by_role("slider", name="mean of minutes(short)").fill("2.2")
        spread = sliders.get_by_label("sd of minutes(short), typed")
        expect(sliders.get_by_label("mean of minutes(short), typed")).to_have_value("2.2")
        spread.fill("0.5")
        spread.press("Enter")
        expected = 0.4 * density(2.1, 2.2, 0.25) + 0.6 * density(2.1, 4.0, 0.25)
        expect(sliders.locator("[data-answer]")).to_have_text(f"{expected:.4g}")
        sliders.get_by_role("button", name="Apply").click()
        expect(sliders).to_contain_text("Applied.")
        expect(notebook.run(2)).to_contain_text("norm(2.2,0.25)")
        expect(notebook.run(3).locator(".column")).to_have_text(f"g({HOSTILE[0]})")
        expect(notebook.run(4)).to_contain_text(f"g({HOSTILE[0]})")
        expect(notebook.page.locator(".jp-OutputArea img")).to_have_count(0)
