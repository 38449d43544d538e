"""`effortplan release`"""

from ..options import AsJson, Out, ScenarioFile
from ..printing import answer, writes


@writes("release.json", "release.csv", "release.png")
def command(scenario: ScenarioFile, as_json: AsJson = False, out: Out = None) -> None:
    """Release time under a given effort curve."""
    from ....basics.serialise import to_json
    from ...studies.release_timing import release
    from ...views.text.release import curves_csv, release_text

    result = release(scenario)

    def files() -> dict[str, str | bytes]:
        from ...views.plots.canvas import png
        from ...views.plots.release import plot_release

        return {
            "release.json": to_json(result),
            "release.csv": curves_csv(result),
            "release.png": png(plot_release(result)),
        }

    answer(result, lambda: release_text(result), as_json, warnings=result.warnings, out=out, files=files)
