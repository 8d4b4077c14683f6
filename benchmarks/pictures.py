"""Figures and pages as compact PNG files for the docs, drawn by headless Chromium."""

import io
import shutil
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

import plotly.graph_objects as go
from PIL import Image
from playwright.sync_api import Browser, sync_playwright
from plotly.offline import get_plotlyjs

IMAGES = Path(__file__).resolve().parent.parent / "docs" / "images"

QUIET = (
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
)
SHARPNESS = 1.5
"""Image pixels to a page pixel."""


@contextmanager
def chromium() -> Iterator[Browser]:
    """The Chromium on PATH, headless and with its own traffic switched off."""
    program = shutil.which("chromium") or shutil.which("chromium-browser")
    if program is None:
        raise FileNotFoundError("chromium is not on PATH: install it")
    with sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=program, args=QUIET)
        try:
            yield browser
        finally:
            browser.close()


def save_compact(screenshot: bytes, path: Path) -> None:
    """Write a screenshot with a palette of 256 colours, at about a third of its size."""
    path.parent.mkdir(parents=True, exist_ok=True)
    picture = Image.open(io.BytesIO(screenshot)).convert("RGB")
    picture.quantize(256, Image.Quantize.MAXCOVERAGE, kmeans=4).save(path, optimize=True)


def save_figures(figures: Mapping[Path, go.Figure], width: int = 900, height: int = 450) -> None:
    """Draw each figure to its path. A figure's own width and height, where set, win."""
    with chromium() as browser:
        page = browser.new_page(device_scale_factor=SHARPNESS)
        page.set_content("<body style='margin: 0'><div id='plot' style='display: inline-block'>")
        page.add_script_tag(content=get_plotlyjs())
        for path, figure in figures.items():
            size = {"width": figure.layout.width or width, "height": figure.layout.height or height}
            page.set_viewport_size(size)
            page.evaluate(
                """async (text) => {
                    const { data, layout } = JSON.parse(text);
                    await Plotly.newPlot("plot", data, layout, { staticPlot: true });
                }""",
                go.Figure(figure).update_layout(size).to_json(),
            )
            save_compact(page.screenshot(), path)
