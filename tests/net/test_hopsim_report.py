"""hopsim's report, in a headless Chromium that has no network."""
import itertools
import json
import re
import shutil

import pytest
from selenium import webdriver
from selenium.webdriver import ActionChains, Keys
from selenium.webdriver.chrome.service import Service
from selenium.webdriver.common.by import By
from selenium.webdriver.support.select import Select

from lab.generated import write_network
from lab.sample import SAMPLE, hopsim, hopsim_json


class Page:
    def __init__(self, driver):
        self.driver = driver

    def open(self, file):
        self.driver.get(file.as_uri())
        return self

    def find(self, selector):
        return self.driver.find_element(By.CSS_SELECTOR, selector)

    def names(self, selector):
        script = "return [...document.querySelectorAll(arguments[0])].map((one) => one.dataset.name)"
        return sorted(self.driver.execute_script(script, selector))

    def click(self, name):
        """With the mouse, in the middle of a router or a link."""
        x, y = self.driver.execute_script("""
            const item = [...map.routers, ...map.links].find((one) => one.group.dataset.name === arguments[0]);
            const point = new DOMPoint(item.x, item.y).matrixTransform(map.svg.getScreenCTM());
            return [point.x, point.y];""", name)
        actions = ActionChains(self.driver)
        actions.w3c_actions.pointer_action.move_to_location(round(x), round(y))
        actions.click().perform()

    def press(self, *keys):
        ActionChains(self.driver).send_keys(*keys).perform()

    def paths(self):
        return sorted(line.split(":")[0].split(" → ") for line in self.find("#path").text.splitlines())

    def choose_path(self, source, target):
        Select(self.find("#from")).select_by_visible_text(source)
        Select(self.find("#to")).select_by_visible_text(target)


@pytest.fixture(scope="module")
def browser(module_lab):
    options = webdriver.ChromeOptions()
    for argument in "--headless", "--no-sandbox", "--disable-dev-shm-usage", "--window-size=1500,1000":
        options.add_argument(argument)
    options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
    # The browser is born in an empty namespace, and the test must stay there to reach its driver.
    with module_lab.host("browser").entered():
        with webdriver.Chrome(service=Service(shutil.which("chromedriver")), options=options) as driver:
            yield driver


@pytest.fixture
def page(browser):
    yield Page(browser)
    assert browser.get_log("browser") == []


@pytest.fixture(scope="module")
def sample(tmp_path_factory):
    file = tmp_path_factory.mktemp("report") / "sample.html"
    hopsim(SAMPLE, "report", file, status=[0])
    return file


def simulated_paths(source, address, failures):
    answer = hopsim_json(SAMPLE, "path", source, address, fail=failures)
    return sorted([hop["router"] for hop in path] for path in answer["paths"])


def test_a_click_fails_a_link_and_the_path_moves(page, sample):
    page.open(sample).choose_path("campus", "branch1, 10.255.0.9")
    assert page.paths() == simulated_paths("campus", "10.255.0.9", [])
    assert page.names(".router.on-path") == ["branch1", "campus", "core1", "core2", "wan"]
    assert page.names(".overloaded[data-name]") == [] and page.find("#findings").text == "None."

    link = "branch1:wan – wan:branch1"
    page.click(link)
    assert page.names("#map .failed") == [link] and link not in page.names(".link.on-path")
    assert page.paths() == simulated_paths("campus", "10.255.0.9", ["branch1:wan"])
    assert "branch2" in page.names(".router.on-path")
    assert page.names(".link.overloaded") == ["branch1:branch2 – branch2:branch1"]
    assert "branch2:branch1 has 300Mbit/s to send" in page.find("#findings").text
    assert "branch2:branch1 300% 300% branch1:wan" in page.find("#loads").text

    page.click(link)
    assert page.names("#map .failed") == [] and "branch2" not in page.names(".router.on-path")


def test_a_click_fails_a_router_and_shows_what_is_cut_off(page, sample):
    page.open(sample).choose_path("branch1", "campus, 2001:db8:ff::7")
    page.click("wan")
    assert {"branch1", "branch2"} <= set(page.names(".cut-off"))
    assert "Cut off: branch1, branch2 from" in page.find("#effect").text
    assert page.find("#path").text == "branch1: branch1 has no route"
    page.find("#restore").click()
    assert page.names(".cut-off") == [] and page.paths() == simulated_paths("branch1", "2001:db8:ff::7", [])


def test_a_tunnel_shows_the_links_under_it(page, sample):
    page.open(sample).choose_path("cloud", "edge1, 10.255.0.1")
    assert page.paths() == [["cloud", "edge1"]]
    assert page.names(".link.on-path") == [
        "cloud:edge1 – edge1:cloud", "cloud:isp – isp:cloud", "edge1:isp – isp:edge1"]


def test_the_keyboard_does_the_same(page, sample):
    page.open(sample).press(Keys.TAB, Keys.ENTER)
    assert page.names("#map .failed") == ["branch1"]
    visited = set()
    for key in Keys.LEFT, Keys.RIGHT, Keys.UP, Keys.DOWN:
        page.press(key)
        visited.update(page.names(":focus"))
    assert len(visited) > 1
    page.press(Keys.ESCAPE)
    assert page.names("#map .failed") == []
    page.press(Keys.SPACE)
    assert page.names("#map .failed") == page.names(":focus")
    page.press(Keys.TAB)
    assert page.driver.switch_to.active_element.get_attribute("id") == "zoom-in"


def test_it_follows_the_colour_scheme(page, sample):
    def paper_and_ink(scheme):
        page.driver.execute_cdp_cmd("Emulation.setEmulatedMedia",
                                    {"features": [{"name": "prefers-color-scheme", "value": scheme}]})
        return [int(re.search(r"\d+", page.find("body").value_of_css_property(name))[0]) > 128
                for name in ("background-color", "color")]

    page.open(sample)
    assert (paper_and_ink("dark"), paper_and_ink("light")) == ([False, True], [True, False])


def test_names_from_the_files_stay_text(page, tmp_path):
    folder = tmp_path / "<img src=x onerror=alert(1)>&amp;"
    routers = ["<!--<script>", "\"'><svg><img>&lt;@data@\\"]
    interface = "</script><script>alert(3)</script>\u2028"
    folder.mkdir()
    for number, router in enumerate(routers):
        interfaces = {interface: {"port": {"linux": "eth0"}, "addresses": [f"10.0.0.{number}/31"]},
                      "lan": {"port": {"linux": "eth1"}, "addresses": [f"10.1.{number}.1/24"]}}
        (folder / f"{router}.yaml").write_text(json.dumps({"interfaces": interfaces}))
    hopsim(folder, "report", tmp_path / "report.html", status=[1])
    page.open(tmp_path / "report.html")
    assert page.find("h1").text == folder.name and page.names(".router") == sorted(routers)
    [link] = page.names(".link")
    assert interface in link
    page.click(link)
    assert routers[0] in page.find("#findings").text
    assert page.driver.execute_script("return document.querySelectorAll('img, svg, script').length") == 4


def test_the_file_is_the_same_each_time_and_keeps_the_licence(sample, tmp_path):
    hopsim(SAMPLE, "report", tmp_path / "again.html", "--jobs", "3")
    assert (tmp_path / "again.html").read_bytes() == sample.read_bytes()
    assert "Mike Bostock" in sample.read_text() and "Redistribution and use" in sample.read_text()


def test_a_hundred_routers_can_be_read(page, tmp_path):
    file = tmp_path / "report.html"
    # The drawing needs no routes, and without them there is little to simulate.
    for router in write_network(tmp_path / "large", 100).glob("r*.yaml"):
        interfaces = json.loads(router.read_text())["interfaces"]
        router.write_text(json.dumps({"interfaces": {name: interfaces[name] for name in interfaces if "." in name}}))
    hopsim(tmp_path / "large", "report", file)
    page.open(file)
    boxes = page.driver.execute_script(
        "return [...document.querySelectorAll('.router rect')].map((one) => one.getBoundingClientRect().toJSON())")
    frame = page.find("#map").rect
    assert len(boxes) == 100
    for box in boxes:
        assert box["height"] >= 15 and 0 <= box["left"] < box["right"] <= frame["width"]
        assert frame["y"] <= box["top"] < box["bottom"] <= frame["y"] + frame["height"]
    for a, b in itertools.combinations(boxes, 2):
        assert a["right"] < b["left"] or b["right"] < a["left"] or a["bottom"] < b["top"] or b["bottom"] < a["top"]
