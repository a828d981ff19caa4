"""Run the manual's examples, and redraw its pictures from them with `make pictures`."""

import re
import sys
from contextlib import chdir
from pathlib import Path
from tempfile import TemporaryDirectory

from PIL import Image

import ensemble

ROOT = Path(__file__).parents[1]
TUTORIAL = ROOT / "docs/tutorial.md"
TUTORIAL_PICTURES = {
    "tutorial_layer": "layer.png",
    "tutorial_storm": "storm.png",
    "tutorial_risk": "results/tutorial/figures/risk_storm_mine.png",
    "tutorial_hardened": "hardened.png",
}
"""Each picture in docs/images, and the file that the tutorial writes it to."""
JOB_FIGURES = {"paper": "spectral_gap", "harden": "answer"}
"""The figure that the manual shows of each job. Its picture has the job's name."""


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.M | re.S)


def run_examples(page):
    exec(compile("\n".join(blocks(page, "python")), page.name, "exec"), {"__name__": "example"})


def keep_picture(file, name):
    """Copy a picture into the manual, with few colours so that it is small."""
    picture = Image.open(file).convert("RGB").quantize(128, Image.Quantize.FASTOCTREE)
    picture.save(ROOT / f"docs/images/{name}.png", optimize=True)


def redraw(name):
    if name == "tutorial":
        with TemporaryDirectory() as folder, chdir(folder):
            run_examples(TUTORIAL)
            for picture, file in TUTORIAL_PICTURES.items():
                keep_picture(file, picture)
    else:
        ensemble.run(ROOT / f"jobs/{name}.toml", ROOT / f"results/{name}")
        keep_picture(ROOT / f"results/{name}/figures/{JOB_FIGURES[name]}.png", name)


if __name__ == "__main__":
    for name in sys.argv[1:] or ["tutorial", *JOB_FIGURES]:
        redraw(name)
