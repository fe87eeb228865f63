"""The explorer and the variogram editor in real Chromium, with the numbers that they show."""

import os
import shutil
import subprocess
import sys
from contextlib import contextmanager

import numpy as np
import pandas as pd
import psutil
import pytest
import pyvista as pv
from playwright.sync_api import expect, sync_playwright

import pv_reserves as pvr
from pv_reserves.views.tables import tonnage

MARKUP = "<img src=x onerror=alert(1)>{{ 6*7 }} $\\frac$"
DOMAINS = """
[[domains]]
name = "lens"
wireframe = "lens.obj"

[[domains]]
name = "rest"
wireframe = "box.obj"
"""
expect.set_options(timeout=60_000)


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    """The example in two domains, with markup for a title and for the name of every hole."""
    folder = shutil.copytree(pvr.examples.path("study.toml").parent, tmp_path_factory.mktemp("study") / "data")
    pv.Box((1000, 1100, 2000, 2100, 100, 130)).triangulate().save(folder / "box.obj")
    for name in ("collar.csv", "survey.csv", "assay.csv"):
        table = pd.read_csv(folder / name)
        table.iloc[:, 0] += MARKUP
        table.to_csv(folder / name, index=False)
    file = folder / "study.toml"
    lines = [line for line in file.read_text(encoding="utf-8").splitlines() if not line.startswith("title")]
    file.write_text("\n".join([f"title = '{MARKUP}'", *lines, DOMAINS]), encoding="utf-8")
    pvr.run_study(file, out=folder / "results", quiet=True)
    return file


@contextmanager
def served(*arguments):
    """Run a command of ours, and open its page. Anything that the page asks of another host is refused, and fails."""
    if shutil.which("chromium") is None:
        pytest.skip("Chromium is not installed")
    command = [sys.executable, "-m", "pv_reserves", *map(str, arguments)]
    faults = []
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, env=os.environ | {"BROWSER": "true"}) as server:
        try:
            address = next(line.split()[1] for line in server.stdout if line.startswith("Open "))
            with sync_playwright() as playwright:
                browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
                page = browser.new_page(viewport={"width": 1400, "height": 800})
                page.route(
                    lambda url: url.startswith("http") and not url.startswith("http://127.0.0.1:"),
                    lambda route: (faults.append(route.request.url), route.abort()),
                )
                page.on("pageerror", faults.append)
                page.on("dialog", faults.append)
                page.goto(address)
                expect(page.locator("#caption")).to_be_visible()
                own = [one for one in psutil.net_connections() if one.pid == server.pid and one.status == "LISTEN"]
                assert {one.laddr.ip for one in own} == {"127.0.0.1"}
                yield page
                browser.close()
            assert server.wait(60) == 0  # It stops when its last tab is closed.
        finally:
            server.kill()
    assert faults == []


def enter(page, field, value):
    page.fill(f"#{field}", str(value))
    page.press(f"#{field}", "Enter")


def test_the_explorer_shows_the_tonnes_of_the_statement(opengl, study):
    results = study.parent / "results"
    statement = pd.read_csv(results / "statement.csv").set_index(["domain", "class", "cutoff"])
    cutoffs = sorted(set(statement.index.get_level_values("cutoff")))

    def reserves(domain, category, cutoff):
        row = statement.loc[domain, category, cutoff]
        tonnes, low, high = (tonnage(row[name]) for name in ("tonnes", "tonnes_p10", "tonnes_p90"))
        return f"above {cutoff:g} %: {tonnes} at {row['grade']:#.3g} % (P10 {low}, P90 {high})"

    with served("view", results, "--browser") as page:
        caption, facts = page.locator("#caption"), page.locator("#facts")
        expect(page.locator("h1")).to_have_text(MARKUP)
        enter(page, "cutoff", cutoffs[1])
        expect(caption).to_contain_text(reserves("total", "total", cutoffs[1]))
        page.locator("#cutoff-slider").fill("0")
        expect(caption).to_contain_text(reserves("total", "total", 0))
        enter(page, "cutoff", "high")
        expect(page.locator("#message")).to_contain_text("must be a number")

        page.select_option("#domain", "lens")
        expect(caption).to_contain_text(reserves("lens", "total", 0))
        category = statement.loc["lens"].xs(0, level="cutoff")["tonnes"].drop("total").idxmax()
        page.select_option("#category", category)
        expect(caption).to_contain_text(reserves("lens", category, 0))
        page.select_option("#domain", "all domains")
        page.select_option("#category", "all classes")

        page.select_option("#direction", "east-west")
        expect(caption).to_contain_text("N, looking north")
        page.locator("#position-slider").fill("4")
        expect(caption).to_contain_text("Section at 2,045 N")
        page.locator(".page").press("ArrowRight")
        expect(caption).to_contain_text("Section at 2,055 N")

        # A row of pixels through the middle of the section crosses both blocks and holes.
        scene = page.locator(".scene").bounding_box()
        seen = set()
        for x in np.arange(0.3, 0.55, 0.004) * scene["width"] + scene["x"]:
            page.mouse.click(x, scene["y"] + 0.55 * scene["height"])
            page.wait_for_timeout(50)
            seen.add(facts.inner_text())
            if {"Block", "Hole"} <= {text.split("\n")[0] for text in seen}:
                break
        assert any(MARKUP in text and "Interval" in text for text in seen)
        assert any("2,055 N" in text and "Domain" in text and "Distance to data" in text for text in seen)

        page.click("#play")
        expect(caption).to_contain_text("realization")
        page.click("#play")
        expect(page.locator("#play")).to_have_text("Play the realizations")


def test_a_variogram_is_edited_and_saved_for_the_study(opengl, study):
    file = study.parent / "lens_normal_scores_of_CU.json"
    with served("variogram", study) as page:
        caption, message = page.locator("#caption"), page.locator("#message")
        expect(page.locator("figcaption")).to_contain_text(["Map", "Down the holes", "Major", "Minor", "Third"])
        for field, value in {"azimuth": 90, "dip": 0, "rake": 0, "major-1": 77, "lag-length": 20}.items():
            enter(page, field, value)
            expect(page.locator(f"#{field}")).to_have_attribute("data-value", str(value))
        expect(caption).to_contain_text("spherical(77, ")
        enter(page, "minor-1", -5)
        expect(message).to_contain_text("ranges must be")

        samples = pv.read(study.parent / "results/lens/samples.vtp")
        pairs = samples.reserves.experimental_variogram("CU_ns", azimuths=[90], rule="cone", lag=20)["pairs"]
        major = page.locator("figure", has_text="Major axis: azimuth 090°, dip 0°")
        assert {str(count) for count in pairs[pairs >= 30]} <= set(major.locator("text").all_text_contents())
        assert (pairs >= 30).any()

        file.write_text("mine", encoding="utf-8")
        page.click("#save")
        expect(message).to_contain_text("exists")
        assert file.read_text(encoding="utf-8") == "mine"
        page.click("#replace")
        expect(message).to_contain_text(f'scores = "{file.name}"')
        enter(page, "file", "../elsewhere.json")
        page.click("#save")
        expect(message).to_contain_text("without a folder")

    saved = pvr.read_variogram(file)
    assert (saved.structures[0].ranges[0], saved.structures[0].angles) == (77, (90, 0, 0))
    edited = study.with_name("edited.toml")
    text = study.read_text(encoding="utf-8")
    edited.write_text(text.replace('"lens.obj"', f'"lens.obj"\n[domains.variograms]\nscores = "{file.name}"'), "utf-8")
    pvr.run_study(edited, out=study.parent / "again", quiet=True)
    assert str(saved) in (study.parent / "again/study.toml").read_text(encoding="utf-8")
