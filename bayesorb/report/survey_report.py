"""The page of a survey."""

from collections.abc import Sequence
from pathlib import Path

from matplotlib.figure import Figure

from bayesorb.report.figures.style import COLOURS, panels, styled
from bayesorb.report.numbers import length, short, with_error
from bayesorb.report.page import write_page
from bayesorb.storage.run_summary import read_summary
from bayesorb.storage.survey_folder import Row

_MOST_ROWS = 2000
_SHOWN = {"sma": "sma", "ecc": "ecc", "inc": "inc, deg", "a": "a, m/s²", "isp": "isp, s"}


def survey_verdict(rows: Sequence[Row]) -> str:
    failed, converged = (sum(bool(row.get(key)) for row in rows) for key in ("error", "converged"))
    doubtful, pushed = (sum(bool(row.get(key)) for row in rows) for key in ("misfit", "detected"))
    parts = {
        f"{converged} of {len(rows)} objects converged.": True,
        f"{len(rows) - converged - failed} did NOT converge.": len(rows) - converged - failed,
        f"{failed} could not be fitted.": failed,
        f"The model does not fit {doubtful}.": doubtful,
        f"A non-gravitational force is detected on {pushed}.": pushed,
    }
    return " ".join(filter(parts.get, parts))


def _status(row: Row) -> str:
    if not row["converged"]:
        return "NOT CONVERGED"
    return (
        "misfit" if row["misfit"] else f"{row['modes']} modes" if row["modes"] != 1 else "converged"
    )


def _sma_unit(rows: Sequence[Row]) -> str:
    """It is in au about the Sun, and no orbit about a planet is under a thousand kilometres."""
    return "m" if all(abs(float(row["sma"])) > 1e6 for row in rows if "sma" in row) else "au"


@styled
def _figures(rows: Sequence[Row]) -> dict[str, Figure]:
    good = [row for row in rows if row["converged"] and row.get("r95_m")]
    if not good:
        return {}
    bound = [row for row in good if float(row.get("sma", 0)) > 0]
    figure, axes = panels(1, 1 + bool(bound), 2.8, any(row.get("simulated") for row in rows))
    axes[0].loglog([r["count"] for r in good], [r["r95_m"] for r in good], "o", color=COLOURS[0])
    axes[0].set(xlabel="observations", ylabel="largest 95% radius, m")
    if bound:
        axes[1].plot([r["sma"] for r in bound], [r["ecc"] for r in bound], "o", color=COLOURS[0])
        axes[1].set(xlabel=f"semi-major axis, {_sma_unit(bound)}", ylabel="eccentricity")
    return {"objects": figure}


def write_survey_report(
    rows: Sequence[Row], remarks: Sequence[str], title: str, folder: Path
) -> Path:
    fitted = sorted(
        (row for row in rows if "error" not in row), key=lambda r: _status(r) == "converged"
    )
    keys = [key for key in _SHOWN if any(key in row for row in fitted)]

    def estimate(row: Row, key: str) -> str:
        if key not in row or f"sd_{key}" not in row:
            return ""
        mean, sd = float(row[key]), float(row[f"sd_{key}"])
        return f"{with_error(mean, sd)} ± {short(sd, 2)}"

    cells = [
        (
            row["folder"],
            read_summary(folder / str(row["folder"]))["diagnostics"]["warnings"],
            (row["name"], _status(row), row["count"], *(estimate(row, key) for key in keys))
            + (length(float(row.get("r95_m", 0))), row.get("detected", "")),
        )
        for row in fitted
    ]
    headings = _SHOWN | {"sma": f"sma, {_sma_unit(fitted)}"}
    return write_page(
        "survey.html",
        folder,
        _figures(rows),
        title=title,
        simulated=any(row.get("simulated") for row in rows),
        verdict=survey_verdict(rows),
        whole=all(row["converged"] for row in rows),
        remarks=remarks,
        failures=[row for row in rows if "error" in row],
        headings=[
            "object",
            "fit",
            "rows",
            *map(headings.get, keys),
            "95% radius",
            "detected",
            "warnings",
        ],
        cells=cells,
        most_rows=_MOST_ROWS,
    )
