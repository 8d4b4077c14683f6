"""Runs the demo and draws docs/images/result.png from its report.

Give the folder of a finished demo run to skip the run.
"""

import sys
import tempfile
from pathlib import Path

from pictures import IMAGES, SHARPNESS, chromium, save_compact

from focalis.app.report import write_report
from focalis.studies import init_example, run

KEPT = ("Pareto plot", "Array layout", "Efficiency over the coverage")
ONLY_THE_KEPT = """(titles) => {
    const row = document.querySelector("#tradeoff .panels");
    const kept = [...document.querySelectorAll("figure")].filter((panel) =>
        titles.includes(panel.querySelector("h3").textContent));
    row.replaceChildren(...kept);
    for (const panel of kept) {
        Object.assign(panel.style, { flex: panel === kept[0] ? "1 1 100%" : "1 1 40%" });
        panel.querySelector(".plot").style.height = "340px";
    }
    document.querySelector("#recommended").append(row);
    row.style.margin = "14px 0";
    document.querySelectorAll("section:not(#recommended), nav, footer").forEach((n) => n.remove());
    fitPlots();
}"""


def draw(results: Path) -> None:
    with chromium() as browser:
        size = {"width": 1280, "height": 600}
        page = browser.new_page(viewport=size, device_scale_factor=SHARPNESS)
        page.set_default_timeout(120_000)
        page.goto(write_report(results).absolute().as_uri())
        page.wait_for_selector("body.drawn")
        page.evaluate(ONLY_THE_KEPT, list(KEPT))
        save_compact(page.screenshot(full_page=True), IMAGES / "result.png")


def main() -> None:
    if len(sys.argv) > 1:
        draw(Path(sys.argv[1]))
        return
    with tempfile.TemporaryDirectory() as folder:
        draw(run(init_example("demo", folder), Path(folder) / "results").folder)


if __name__ == "__main__":
    main()
