"""`elasdsl simulate`"""

from pathlib import Path
from typing import Annotated

import typer

from elasdsl.cli import faults
from elasdsl.cli.options import OverwriteOption, PolicyArgument, with_settings
from elasdsl.cli.output import announce_compiling, show_lines
from elasdsl.study.settings import Settings


@with_settings()
def simulate(
    settings: Settings,
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder for the results.")],
    policy: PolicyArgument = "eurotransplant_2016",
    overwrite: OverwriteOption = False,
    jobs: int = 1,
) -> None:
    """Simulate a policy, and write who got each liver and what became of each candidate."""
    from elasdsl.csv_files import write_csv
    from elasdsl.folders import new_folder
    from elasdsl.language.load import load_policy
    from elasdsl.study.setup import set_up
    from elasdsl.study.simulation import Simulation

    simulation = Simulation(set_up(load_policy(policy), settings), announce_compiling)
    show_lines(faults.problem_lines(simulation.setup.problems))
    with new_folder(out, overwrite, lambda folder: (folder / "transplants.csv").exists()) as folder:
        for run in range(1, settings.runs + 1):
            tables = simulation.run(run)
            for name in ("transplants", "candidates", "discards", "obligations"):
                with (folder / f"{name}.csv").open("ab") as file:
                    write_csv(getattr(tables, name)(), file, header=run == 1)
