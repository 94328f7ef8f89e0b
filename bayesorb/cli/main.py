"""The `bayesorb` command. Each command imports what it needs only when it runs."""

import atexit
import gc
import io
import os
import sys
import warnings
from collections.abc import Callable
from functools import partial

import typer

from bayesorb.cli import (
    calibrate,
    check,
    compare,
    example,
    fit,
    passes,
    plan,
    predict,
    report,
    simulate,
)
from bayesorb.cli.options import BAD_INPUT
from bayesorb.errors import InputError, InputWarning
from bayesorb.version import __version__

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
app.command()(example.example)
app.command()(check.check)
app.command()(fit.fit)
app.command()(simulate.simulate)
app.command()(predict.predict)
app.command()(passes.passes)
app.command()(compare.compare)
app.command()(plan.plan)
app.command()(calibrate.calibrate)
app.command()(report.report)


def _print_version(asked: bool) -> None:
    if asked:
        print(f"bayesorb {__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: bool = typer.Option(False, "--version", callback=_print_version, help="Print it."),
) -> None:
    """Bayesian trajectory and orbit determination.

    Exit status: 0 done, 2 bad input, 3 finished but not converged.
    """


def main(arguments: list[str] | None = None) -> None:
    if arguments is None:  # the process is ours
        # Imports make many objects and no garbage. Searching them, then and at exit, would take
        # a quarter of a short fit.
        gc.set_threshold(200_000)
        atexit.register(gc.freeze)
        # JAX opens every device that it can find, in each worker too, unless it is told not to.
        if not {"gpu", "--device=gpu"} & {*sys.argv}:
            os.environ.setdefault("JAX_PLATFORMS", "cpu")
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a name that the terminal cannot show
    try:
        with warnings.catch_warnings(action="always", category=InputWarning):
            warnings.showwarning = partial(_show_warning, warnings.showwarning)
            app(arguments, prog_name="bayesorb")
    except InputError as error:
        _refuse(str(error))
    except OSError as error:
        if error.filename is None:
            raise
        _refuse(f"{error.filename}: {error.strerror}; check the path and its permissions")


def _show_warning(
    otherwise: Callable[..., None], message: Warning | str, *where: object, **more: object
) -> None:
    """A warning about the user's input needs no line of our source."""
    if isinstance(message, InputWarning):
        print(f"warning: {message}", file=sys.stderr)
    else:
        otherwise(message, *where, **more)


def _refuse(message: str) -> None:
    print(f"error: {' '.join(message.splitlines())}", file=sys.stderr)
    sys.exit(BAD_INPUT)
