"""What the worked studies share."""

import argparse
import sys
import tomllib
from pathlib import Path

from effortplan.planner.views.outputs import write_files

CASES = Path(__file__).parents[2] / "tests" / "cases"


def load_case(name):
    return tomllib.loads((CASES / f"{name}.toml").read_text())


def run_study(study, description):
    """`study()` prints its findings and returns its files."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--out", type=Path, default=Path("out") / Path(sys.argv[0]).stem)
    folder = parser.parse_args().out
    written = write_files(folder, study())
    print(f"Wrote {', '.join(path.name for path in written)} in {folder}")
