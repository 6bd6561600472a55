"""The commands. Each hands its arguments to the function of `experiments` that does the work."""

from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Argument, Option

from experiments.cli import options as o
from experiments.cli.plumbing import assignments, perform

app = typer.Typer(
    help="Vaccination games: agents and the mean field, from one definition of a game.",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)


def _print_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"vaxgame {version('vaxgame')}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool, Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    pass


def _default_folder(out: Path | None, stem: str) -> Path:
    from experiments.output.files import unused_folder

    return out or unused_folder(stem)


@app.command()
def demo(
    seed: Annotated[int, Option(help="The seed.")] = 1,
    out: o.Out = None,
    overwrite: o.Overwrite = False,
    as_json: o.Json = False,
) -> None:
    """The tour: agents against the mean field, as one report."""
    perform("demo", locals() | {"out": _default_folder(out, "vaxgame-demo")})


@app.command()
def show(
    game: Annotated[
        str | None, Argument(metavar="[GAME]", help="A built-in game or a TOML file.")
    ] = None,
    values: o.Values = None,
    latex: Annotated[bool, Option("--latex", help="Print the equations as LaTeX.")] = False,
    out: o.Out = None,
    overwrite: o.Overwrite = False,
    as_json: o.Json = False,
) -> None:
    """The games; or one game's parameters, units, ranges and equations."""
    perform("show", locals())


@app.command()
def solve(
    game: o.GameName,
    values: o.Values = None,
    choose: o.Choose = None,
    size: Annotated[
        int | None, Option(metavar="N", help="Use the first cases of so many people.")
    ] = None,
    network: o.Network = None,
    imitation_network: o.ImitationNetwork = None,
    theory: o.Theory = "message-passing",
    columns: o.Columns = None,
    weight: o.Weight = None,
    nodes: o.Nodes = None,
    header: o.Header = None,
    encoding: o.Encoding = None,
    part: o.Part = None,
    seed: o.Seed = None,
    out: o.Out = None,
    overwrite: o.Overwrite = False,
    as_json: o.Json = False,
) -> None:
    """The mean field: thresholds, Nash equilibria and the long run."""
    perform("solve", locals())


@app.command("compare", help="Both engines, with the gap and its uncertainty.")
@app.command("simulate", help="Agents who revise their choice each season.")
def _with_agents(
    context: typer.Context,
    game: o.GameName,
    values: o.Values = None,
    choose: o.Choose = None,
    size: o.Size = None,
    network: o.Network = None,
    imitation_network: o.ImitationNetwork = None,
    seasons: o.Seasons = None,
    replicates: o.Replicates = None,
    start: o.Start = None,
    columns: o.Columns = None,
    weight: o.Weight = None,
    nodes: o.Nodes = None,
    header: o.Header = None,
    encoding: o.Encoding = None,
    part: o.Part = None,
    seed: o.Seed = None,
    out: o.Out = None,
    overwrite: o.Overwrite = False,
    as_json: o.Json = False,
) -> None:
    given = dict(locals())
    perform(given.pop("context").info_name, given)


def _sweep_axes(given: dict[str, Any]) -> None:
    given["vary"], networks = assignments("--vary", given["vary"]), given.pop("network") or [None]
    if len(networks) > 1:
        given["vary"]["network"] = networks
    else:
        given["network"] = networks[0]


@app.command()
def sweep(
    game: o.GameName,
    values: o.Values = None,
    vary: Annotated[
        list[str] | None,
        Option(
            metavar="NAME=VALUES",
            help=(
                "A parameter, size or rule, with LOW:HIGH:COUNT, LOW:HIGH:COUNT:log or A,B,C; "
                "repeatable."
            ),
        ),
    ] = None,
    engine: Annotated[str, Option(help="meanfield, agents or both.")] = "meanfield",
    choose: o.Choose = None,
    size: o.Size = None,
    network: o.Networks = None,
    imitation_network: o.ImitationNetwork = None,
    seasons: o.Seasons = None,
    replicates: o.Replicates = None,
    start: o.Start = None,
    theory: o.Theory = "message-passing",
    columns: o.Columns = None,
    weight: o.Weight = None,
    nodes: o.Nodes = None,
    header: o.Header = None,
    encoding: o.Encoding = None,
    part: o.Part = None,
    workers: o.Workers = None,
    scheduler: o.Scheduler = None,
    seed: o.Seed = None,
    out: o.Out = None,
    overwrite: o.Overwrite = False,
    as_json: o.Json = False,
) -> None:
    """A grid of games. With --out, the same command carries on after a crash."""
    perform("sweep", locals(), _sweep_axes)


def _sampled_ranges(given: dict[str, Any]) -> None:
    given["vary"] = {
        name: text.split(":") for name, text in assignments("--vary", given["vary"]).items()
    }


@app.command()
def sensitivity(
    game: o.GameName,
    values: o.Values = None,
    choose: o.Choose = None,
    method: Annotated[str, Option(help="elasticity, prcc or sobol.")] = "elasticity",
    vary: Annotated[
        list[str] | None, Option(metavar="NAME=LOW:HIGH", help="A range to sample; repeatable.")
    ] = None,
    outputs: Annotated[
        list[str] | None,
        Option("--output", metavar="NAME", help="A figure to analyse; repeatable."),
    ] = None,
    samples: Annotated[
        int | None, Option(metavar="N", help="By default 1,000, or 512 for sobol.")
    ] = None,
    seed: o.Seed = None,
    out: o.Out = None,
    overwrite: o.Overwrite = False,
    as_json: o.Json = False,
) -> None:
    """What the mean field's answer depends on."""
    perform("sensitivity", locals(), _sampled_ranges)


@app.command()
def reproduce(
    paper: Annotated[str, Argument(metavar="PAPER", help="A built-in game's name, or all.")],
    quick: Annotated[bool, Option("--quick", help="Coarse grids and small populations.")] = False,
    workers: o.Workers = None,
    scheduler: o.Scheduler = None,
    seed: Annotated[int, Option(help="The seed.")] = 1,
    out: o.Out = None,
    overwrite: o.Overwrite = False,
    as_json: o.Json = False,
) -> None:
    """A paper's figures and claims, computed again, with agents beside its theory."""
    perform("reproduce", locals() | {"out": _default_folder(out, "vaxgame-papers")})


@app.command()
def network(
    network: Annotated[str, Argument(metavar="NET", help=o.NETWORK_HELP)],
    columns: o.Columns = None,
    weight: o.Weight = None,
    nodes: o.Nodes = None,
    header: o.Header = None,
    encoding: o.Encoding = None,
    part: o.Part = None,
    seed: o.Seed = None,
    out: o.Out = None,
    overwrite: o.Overwrite = False,
    as_json: o.Json = False,
) -> None:
    """What was read from a network, and its statistics."""
    perform("network", locals())


@app.command()
def policies(
    network: Annotated[str, Option(metavar="NET", help=o.NETWORK_HELP)],
    budget: Annotated[float, Option(help="Doses per person and season.")] = 0.1,
    values: o.Values = None,
    imitation_network: o.ImitationNetwork = None,
    seasons: o.Seasons = None,
    replicates: o.Replicates = None,
    columns: o.Columns = None,
    weight: o.Weight = None,
    nodes: o.Nodes = None,
    header: o.Header = None,
    encoding: o.Encoding = None,
    part: o.Part = None,
    seed: o.Seed = None,
    out: o.Out = None,
    overwrite: o.Overwrite = False,
    as_json: o.Json = False,
) -> None:
    """Rank subsidies for the seasonal game at equal budget."""
    perform("policies", locals() | {"game": "seasonal"})


@app.command()
def structures(
    values: o.Values = None,
    size: Annotated[int, Option(metavar="N", help="People, rounded down to a square.")] = 4900,
    seasons: o.Seasons = None,
    replicates: o.Replicates = None,
    workers: o.Workers = None,
    seed: o.Seed = None,
    out: o.Out = None,
    overwrite: o.Overwrite = False,
    as_json: o.Json = False,
) -> None:
    """Seasonal coverage against cost on four kinds of population, under both rules."""
    perform("structures", locals() | {"game": "seasonal"})


@app.command()
def elimination(
    game: o.GameName,
    values: o.Values = None,
    choose: o.Choose = None,
    sizes: Annotated[
        list[int] | None,
        Option("--size", metavar="N", help="Repeatable; by default 1,000 to 1,000,000."),
    ] = None,
    seasons: Annotated[int, Option(metavar="T", help="How long to wait.")] = 100,
    replicates: Annotated[int, Option(metavar="R", help="Runs at each size.")] = 20,
    seed: o.Seed = None,
    out: o.Out = None,
    overwrite: o.Overwrite = False,
    as_json: o.Json = False,
) -> None:
    """How likely a finite population is to lose an endemic disease at the Nash point, and when."""
    perform("elimination", locals())


@app.command()
def run(
    study: Annotated[
        Path, Argument(metavar="STUDY", help="A TOML study, or a run's manifest.json.")
    ],
    workers: o.Workers = None,
    scheduler: o.Scheduler = None,
    out: o.Out = None,
    overwrite: o.Overwrite = False,
    as_json: o.Json = False,
) -> None:
    """Any of the above from a file."""
    perform("run", locals())


@app.command()
def dashboard(
    host: Annotated[str, Option(help="The address to serve on.")] = "127.0.0.1",
    port: Annotated[int, Option(min=1, max=65535, help="The port to serve on.")] = 8765,
    browser: Annotated[bool, Option(help="Open the page.")] = True,
) -> None:
    """The interactive page."""
    from experiments.dashboard.server import serve

    serve(host, port, browser=browser)
