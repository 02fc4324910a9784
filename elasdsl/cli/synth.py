"""The command `elasdsl synth`, which writes the synthetic cohort as a registry folder."""

from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from elasdsl.cli.output import announce_compiling
from elasdsl.errors import ElasError
from elasdsl.io.folders import matches_note, new_folder, write_note
from elasdsl.report.terminal.console import messages, results

if TYPE_CHECKING:
    from elasdsl.registry.tables import Registry


def synth(
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder to write.")],
    seed: Annotated[int, typer.Option(metavar="N", help="Another seed gives other people.")] = 1,
    years: Annotated[int, typer.Option(metavar="N", help="Years of listings and donors, 1 to 50.")] = 4,
    scale: Annotated[
        float,
        typer.Option(
            metavar="FACTOR",
            help="Multiplies candidates and donors, 0.01 to 15. Years times scale may be up to 60.",
        ),
    ] = 1.0,
    supply: Annotated[
        list[str] | None,
        typer.Option(metavar="COUNTRY=FACTOR", help="Multiplies one country's donors, 0 to 10. Repeatable."),
    ] = None,
    as_recorded: Annotated[
        bool,
        typer.Option("--as-recorded", help="Write an export: cut histories, offers and transplants."),
    ] = False,
    models: Annotated[
        Path | None, typer.Option(metavar="DIR", help="The models behind that export. Default: built in.")
    ] = None,
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Replace an earlier synthetic cohort.")
    ] = False,
) -> None:
    """Write the synthetic cohort as a registry folder. Nobody in it is real."""
    from elasdsl.registry.layout import SYNTHETIC_NOTE
    from elasdsl.registry.write import write_registry
    from elasdsl.synth import end_after, synthesize

    factors = _parse_supply(supply or [])
    if models and not as_recorded:
        hint = "Add --as-recorded, or give --models to the command that simulates."
        raise ElasError("Without --as-recorded nobody is transplanted, so --models has no effect.", hint)
    with new_folder(out, overwrite, matches_note(SYNTHETIC_NOTE), [models]) as folder:
        registry = synthesize(seed, years, scale, factors)
        if as_recorded:
            registry = _transplanted(registry, seed, end_after(years), models, folder)
        write_registry(registry, folder)
        note = {"seed": seed, "years": years, "scale": scale, "supply": factors, "as_recorded": as_recorded}
        if models:
            note["models"] = str(models)
        write_note(folder / SYNTHETIC_NOTE, {"format": 1, "digest": registry.digest} | note)
    counts = f"{len(registry.recipients):,} registrations and {len(registry.donors):,} donors"
    results.print(f"Wrote {counts} to {out}. All are synthetic.", soft_wrap=True)
    if as_recorded:
        messages.print(
            "Its histories are incomplete: run `elasdsl impute` before you simulate.", soft_wrap=True
        )


def _parse_supply(supply: list[str]) -> dict[str, float]:
    """Return the factor of each country, from texts such as `DE=1.2`."""
    from elasdsl.registry.read.spellings import places, spelling_key

    factors: dict[str, float] = {}
    for text in supply:
        name, _, factor = text.partition("=")
        country = places().get(spelling_key(name), name.strip())
        if country in factors:
            raise ElasError(f"--supply names {country} twice.", "Keep one of them.")
        try:
            factors[country] = float(factor)
        except ValueError:
            hint = "Write COUNTRY=FACTOR, where a factor of 1.2 gives 20% more donors."
            raise ElasError(f"--supply cannot be {text[:60]!r}.", hint) from None
    return factors


def _transplanted(
    registry: "Registry", seed: int, end: date, models: Path | None, folder: Path
) -> "Registry":
    """Simulate the baseline once, and return the registry with its histories cut at those transplants.

    The run's offers and transplants are written into the folder. The recorded re-listings take part in it.
    """
    from attrs import evolve

    from elasdsl.io.csv_files import write_csv
    from elasdsl.language.loading.load import load_baseline
    from elasdsl.registry.layout import OFFERS, TRANSPLANTS
    from elasdsl.simulation.settings import Settings
    from elasdsl.simulation.simulator import run_once
    from elasdsl.synth import recorded

    settings = Settings(seed=seed, relisting="recorded", models=models)
    run = run_once(load_baseline(), settings, registry, announce_compiling, offers=True)
    transplants = run.transplants()
    tables = {
        OFFERS.stem: recorded.recorded_offers(run.offers(), transplants, registry.recipients),
        TRANSPLANTS.stem: recorded.recorded_transplants(transplants, end),
    }
    for stem, frame in tables.items():
        with (folder / f"{stem}.csv").open("wb") as file:
            write_csv(frame, file)
    obligations = recorded.recorded_obligations(run.obligations(), registry.donors["d_date"].min())
    registry = evolve(registry, obligations=obligations)
    return recorded.as_recorded(registry, transplants.set_index("registration_id")["date"], end)
