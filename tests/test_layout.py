import tomllib
from collections import Counter
from pathlib import Path

ROOT = Path(__file__).parents[1]
SETUPTOOLS = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]
SHIPPED = [
    path.relative_to(ROOT)
    for top in SETUPTOOLS["package-dir"].values()
    for path in (ROOT / top).rglob("[!.]*")
    if path.is_file() and "__pycache__" not in path.parts
]


def test_every_folder_is_in_the_wheel():
    assert {".".join(("effortplan", *path.parent.parts)) for path in SHIPPED} == set(SETUPTOOLS["packages"])


def test_every_data_file_is_in_the_wheel():
    patterns = ["*.py", *SETUPTOOLS["package-data"]["*"]]
    assert [path for path in SHIPPED if not any(map(path.match, patterns))] == []


def test_no_folder_has_more_than_fourteen_modules():
    others = [path for top in ("tests", "experiments") for path in (ROOT / top).rglob("*.py")]
    sizes = Counter(path.parent for path in SHIPPED + others if path.suffix == ".py")
    assert {folder: size for folder, size in sizes.items() if size > 14} == {}
