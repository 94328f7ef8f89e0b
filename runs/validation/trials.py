"""What the long validations share: their options, and a resumable log of one JSON line a fit."""

import argparse
import json
import os
import time
import traceback
from collections.abc import Callable
from pathlib import Path

import numpy as np

import bayesorb as bo

POSITION = ["x_m", "y_m", "z_m"]


def options(description: str) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        description=description, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    add = parser.add_argument
    add("--method", choices=("nuts", "laplace"), default="nuts")
    add("--exact-model", action="store_true", help="allow for no model error")
    add("--no-choice", action="store_true", help="let the fit choose no forces")
    add("--data", type=Path, default=os.environ.get("BAYESORB_DATA"), help="or BAYESORB_DATA")
    add("--out", type=Path, required=True, metavar="FILE.jsonl", help="what is here is not rerun")
    add("--summary", action="store_true", help="fit nothing; only print the table")
    return parser


def fit(problem: bo.Problem, args: argparse.Namespace) -> tuple[bo.Posterior, dict]:
    """The posterior with the defaults, and what it says of itself."""
    if args.exact_model:
        problem = bo.vary(problem, exact_model=True)
    if args.no_choice:
        problem = problem.replace(chosen=[])
    started = time.perf_counter()
    posterior = bo.fit(problem, method=args.method)
    return posterior, {
        "seconds": round(time.perf_counter() - started, 1),
        "converged": bool(posterior.diagnostics.converged),
        "by_nuts": "n_steps" in getattr(posterior.idata, "sample_stats", ()),
        "warnings": [str(warning) for warning in posterior.diagnostics.warnings],
        "route": list(getattr(posterior.diagnostics, "route", ())),
        "events": getattr(posterior, "events", list)(),
    }


def against(posterior: bo.Posterior, times_s: np.ndarray, truth_m: np.ndarray) -> dict:
    """The error and the radii at each time."""
    table = posterior.trajectory(times=times_s)
    error_m = np.linalg.norm(table[POSITION].to_numpy() - truth_m, axis=1)
    radii = {name: table[name].tolist() for name in ("r95_m", "r95_exact_model_m") if name in table}
    if not np.isfinite([error_m, radii["r95_m"]]).all():
        raise FloatingPointError("the path or its radius is not finite")
    return {"t_s": times_s.tolist(), "error_m": error_m.tolist(), **radii}


def run(cases: list[dict], trial: Callable[[dict], dict], args: argparse.Namespace) -> list[dict]:
    """The log's row for each case, after trying those it lacks. A crash is logged as `failure`."""
    lines = args.out.read_text().splitlines() if args.out.exists() else []
    logged, rows = [json.loads(line) for line in lines], []
    for case in cases:
        key = case | {"method": args.method, "exact_model": args.exact_model}
        key |= {"no_choice": True} if args.no_choice else {}
        row = next((row for row in logged if key.items() <= row.items()), None)
        if row is None and not args.summary:
            try:
                row = key | trial(case)
            except Exception as error:
                traceback.print_exc()
                row = key | {"failure": f"{type(error).__name__}: {error}"}
            args.out.parent.mkdir(parents=True, exist_ok=True)
            with args.out.open("a") as log:
                log.write(json.dumps(row, default=float) + "\n")
            print(*case.values(), row.get("failure") or brief(row), flush=True)
            forget_compilations()
        if row is not None:
            rows.append(row)
    return rows


def forget_compilations() -> None:
    """Hundreds of different fits in one process would otherwise fill the memory."""
    import jax

    jax.clear_caches()


def brief(row: dict) -> str:
    if "t_s" not in row:
        return f"{'converged' if row['converged'] else 'NOT CONVERGED'}; {row['seconds']} s"
    last = f"{row['error_m'][-1]:.3g} m off at the end, radius {row['r95_m'][-1]:.3g} m"
    return f"{last}; at worst {ratios(row).max():.2f} radii; {row['seconds']} s"


def ratios(row: dict) -> np.ndarray:
    return np.divide(row["error_m"], row["r95_m"])


def median(values: list[float]) -> str:
    return f"{float(f'{np.median(values):.3g}'):g}" if values else ""


def markdown(rows: list[dict]) -> str:
    if not rows:
        return "The log has no fits with these options."
    lines = [list(rows[0]), ["---"] + ["--:"] * (len(rows[0]) - 1), *(r.values() for r in rows)]
    return "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines)
