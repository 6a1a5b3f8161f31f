"""Lesson 1 in Firefox. Playwright drives only its own build of it, so this test uses Selenium."""

import shutil

import nbformat
import pytest
from selenium import webdriver
from selenium.common.exceptions import WebDriverException
from selenium.webdriver import Keys
from selenium.webdriver.common.by import By
from selenium.webdriver.support.wait import WebDriverWait

from tests.browser.lab import PATIENCE, _server
from tests.browser.test_first_lesson import LESSON

GECKODRIVER = shutil.which("geckodriver")
OFFLINE = {"network.dns.disabled": True, "network.proxy.type": 0}


@pytest.fixture
def firefox():
    if GECKODRIVER is None:
        pytest.skip("there is no geckodriver on PATH")
    options = webdriver.FirefoxOptions()
    options.add_argument("-headless")
    for name, value in OFFLINE.items():
        options.set_preference(name, value)
    with webdriver.Firefox(options, webdriver.FirefoxService(GECKODRIVER)) as browser:
        browser.set_window_size(1280, 1000)
        browser.set_script_timeout(PATIENCE)
        yield browser


def test_the_first_lesson_draws_its_graph_animates_em_and_checks_an_answer(firefox, tmp_path):
    sources = [cell.source for cell in nbformat.read(LESSON, as_version=4).cells]
    wait = WebDriverWait(firefox, PATIENCE, 0.1, [WebDriverException]).until

    def place(text):
        return next(i for i, source in enumerate(sources) if text in source)

    def find(cell, selector):
        node = firefox.execute_script(f"return panel.content.widgets[{cell}].node")
        return node.find_elements(By.CSS_SELECTOR, f".jp-Cell-outputArea {selector}")

    def text(cell, selector):
        return " ".join(found.get_property("textContent") for found in find(cell, selector))

    def press(cell, label):
        next(b for b in find(cell, "button") if b.text == label).send_keys(Keys.SPACE)

    def command(name):
        firefox.execute_script(f"return jupyterapp.commands.execute('{name}').then(() => null)")

    with _server(tmp_path) as (url, token):
        shutil.copytree(LESSON.parent, tmp_path / "notebooks", dirs_exist_ok=True)
        firefox.get(f"{url}/lab/tree/{LESSON.name}?token={token}")
        kernel = "(window.panel = jupyterapp.shell.currentWidget).sessionContext.session.kernel"
        wait(lambda _: firefox.execute_script(f"return {kernel}.status === 'idle'"))

        graph = place("?- show_graph(bloodtype(a)).")
        wait(lambda _: any(still.get_property("naturalWidth") for still in find(graph, "img")))
        command("notebook:run-all-cells")
        wait(lambda _: "0.3333" in text(graph, ".prism svg"))

        player, learned = place("learn([count("), {"0.2136", "0.0501", "0.7363"}
        wait(lambda _: "EM converged after" in text(player, ".headline"))
        [slider] = find(player, "[aria-label=Update]")
        slider.send_keys(Keys.END, Keys.HOME)
        wait(lambda _: "update 0 of" in text(player, ".clock"))
        assert learned.isdisjoint(text(player, ".number").split())
        press(player, "Play")
        wait(lambda _: learned <= set(text(player, ".number").split()))
        press(player, "Support graph")  # which asks the kernel
        wait(lambda _: "msw(gene,a)" in text(player, ".prism"))

        exercise = place("check_exercise(by_hand")
        wait(lambda _: "waiting for your answer" in text(exercise, "> *"))
        firefox.execute_script(
            "panel.content.activeCellIndex = arguments[0];"
            "panel.content.activeCell.model.sharedModel.setSource(arguments[1])",
            exercise,
            sources[exercise].replace("fill_in", "0.55"),
        )
        command("notebook:run-cell")
        wait(lambda _: "passed" in text(exercise, "> *"))
