"""The picture of docs/shaping.md: the gain and the surface, from the example's own page."""

import tempfile
from pathlib import Path

from pictures import IMAGES, chromium, save_compact

from focalis.app.report import shaping_page
from focalis.studies import init_example, load_study, shape_reflector

KEEP_THREE_PANELS = """() => {
    const [before, after] = document.querySelectorAll("#gain figure");
    const row = before.parentElement;
    row.replaceChildren(before, after, document.querySelector("#surface figure"));
    for (const figure of row.children) figure.style.cssText = "flex: 1 1 0; min-width: 0";
    row.querySelectorAll(".plot").forEach((plot) => Plotly.Plots.resize(plot));
}"""

if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder, chromium() as browser:
        result = shape_reflector(load_study(init_example("shaped", folder)))
        written = result.save(Path(folder, "out"), shaping_page(result))
        page = browser.new_page(viewport={"width": 1500, "height": 900})
        page.goto(written.with_name("shape.html").as_uri())
        page.wait_for_selector("body.drawn")
        page.evaluate(KEEP_THREE_PANELS)
        page.wait_for_timeout(2000)
        save_compact(page.locator("#gain .panels").screenshot(), IMAGES / "shaping.png")
