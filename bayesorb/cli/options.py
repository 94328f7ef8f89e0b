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
