"""Arguments and exit statuses that several commands share."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

BAD_INPUT = 2
NOT_CONVERGED = 3

Source = Annotated[
    str, Argument(help="A model file or folder, a tracking folder, astrometry, or a shipped model.")
]
Run = Annotated[Path, Argument(help="A folder that `bayesorb fit` wrote.")]
Out = Annotated[Path, Option(metavar="DIR", help="The folder to write.")]
Data = Annotated[
    Path | None, Option(metavar="DIR", help="The folder of the model's data files, if elsewhere.")
]
Seed = Annotated[int, Option(help="The same seed gives the same result on the same machine.")]
Draws = Annotated[int, Option(help="Draws in each chain.")]
Chains = Annotated[int, Option(help="Number of chains.")]
ExactModel = Annotated[
    bool, Option("--exact-model", help="No unmodelled acceleration, and no correlated noise.")
]
SkipBadRows = Annotated[
    bool, Option("--skip-bad-rows", help="Go on past rows that cannot be read, and list them.")
]
Radar = Annotated[
    Path | None, Option(metavar="FILE", help="JPL's radar table or JSON, beside astrometry.")
]
Debias = Annotated[
    Path | None, Option(metavar="FILE", help="bias.dat, the table of star catalogues' biases.")
]
Truth = Annotated[
    Path | None,
    Option(metavar="FILE", help="True values by name.  [default: truth.toml in SOURCE, if any]"),
]
Vehicles = Annotated[str | None, Option(metavar="NAME", help="[default: all]")]
Burns = Annotated[
    list[str] | None,
    Option(
        metavar="TIME,R,T,N[,SECONDS]",
        help="A planned burn: radial, along-track and cross-track m/s. It may be repeated.",
    ),
]
BurnError = Annotated[
    str | None,
    Option(metavar="SIZE,ANGLE", help="The sds of each burn's execution.  [default: 5%,2deg]"),
]
AsKnown = Annotated[
    str | None,
    Option(
        metavar="DATE",
        help="Use only the space weather and Earth orientation known then. This may fit again.",
    ),
]
