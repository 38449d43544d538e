"""Regenerate the tables and figures of four papers, the printed figures beside the recomputed ones.

The exit status is 1 if any refit is more than 0.1% worse than the published fit.
"""

import argparse
import sys
from pathlib import Path

from effortplan.history import InputError
from effortplan.planner.views.outputs import write_files
from effortplan.planner.views.plots.canvas import png
from experiments.reproductions import hsu, li_pham, peng, pradhan
from experiments.reproductions.layout import markdown

PAPERS = (peng, pradhan, hsu, li_pham)
INTRODUCTION = """\
# Reproductions

`python -m experiments.reproductions` writes this page and the figures that it names under `out/reproduce/`.

A *printed* figure is the paper's. A *recomputed* one comes from the paper's equations and parameters, and is
the right one where the two differ. A *refit* is effortplan's own fit, made without starting values.
Pradhan's printed errors do not follow from the printed parameters, so that refit is held to the exact ones.

"""


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, default=Path("out/reproduce"))
    out = parser.parse_args().out
    results = [paper.reproduce() for paper in PAPERS]
    refits = [refit for result in results for refit in result.refits]
    worse = [refit.what for refit in refits if not refit.holds]
    verdict = (
        f"Of {len(refits)} refits, {len(refits) - len(worse)} match the published fit within 0.1% or beat it."
    )
    if worse:
        verdict += f" These are not: {'; '.join(worse)}."
    page = "\n\n".join([INTRODUCTION + verdict, *map(markdown, results)]) + "\n"
    figures = {name: png(figure) for result in results for name, figure in result.figures.items()}
    try:
        write_files(out, {"reproductions.md": page, **figures})
    except InputError as error:
        parser.error(str(error))
    print(page)
    print(f"Wrote reproductions.md and {len(figures)} figures in {out}", file=sys.stderr)
    return int(bool(worse))


if __name__ == "__main__":
    sys.exit(main())
