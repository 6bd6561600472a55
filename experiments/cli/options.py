"""The options that several commands share. Importing this must stay quick, for --help."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

_GAME, _PEOPLE, _READING, _OUTPUT = "Game", "Population", "Reading a network file", "Output"

GameName = Annotated[
    str,
    Argument(
        metavar="GAME", help="seasonal, yellow-fever, hepatitis-b, ebola, zika, or a TOML file."
    ),
]
Values = Annotated[
    list[str] | None,
    Option(
        "--set",
        metavar="NAME=VALUE",
        help="Change a parameter; repeatable. 1/7.9 is a value.",
        rich_help_panel=_GAME,
    ),
]
Choose = Annotated[
    list[str] | None,
    Option(
        metavar="MEASURE",
        help="Let people decide on this measure alone; repeatable.",
        rich_help_panel=_GAME,
    ),
]
Theory = Annotated[
    str, Option(help="On a network: message-passing or degree.", rich_help_panel=_GAME)
]

Size = Annotated[
    int | None,
    Option(
        metavar="N",
        help="Well-mixed people; 10,000 for agents by default.",
        rich_help_panel=_PEOPLE,
    ),
]
NETWORK_HELP = "A file, or a generator such as ba:n=10000,degree=8."
Network = Annotated[str | None, Option(metavar="NET", help=NETWORK_HELP, rich_help_panel=_PEOPLE)]
Networks = Annotated[
    list[str] | None,
    Option(
        metavar="NET",
        help=f"{NETWORK_HELP} Repeat it to sweep; well-mixed is one too.",
        rich_help_panel=_PEOPLE,
    ),
]
ImitationNetwork = Annotated[
    str | None,
    Option(metavar="NET", help="Who is copied, if not the contacts.", rich_help_panel=_PEOPLE),
]
Seasons = Annotated[
    int | None,
    Option(metavar="T", help="By default 200, or 500 if endemic.", rich_help_panel=_PEOPLE),
]
Replicates = Annotated[
    int | None, Option(metavar="R", help="Independent runs.", rich_help_panel=_PEOPLE)
]
Start = Annotated[
    str | None,
    Option(
        help="How an endemic game starts: endemic (default), outbreak, or as in S=0.99,I=0.01.",
        rich_help_panel=_PEOPLE,
    ),
]

Columns = Annotated[
    str | None,
    Option(
        metavar="A,B",
        help="The columns of people, by name or number from 1.",
        rich_help_panel=_READING,
    ),
]
Weight = Annotated[
    str | None,
    Option(
        metavar="COLUMN",
        help="Scale transmission by this; count counts repeats.",
        rich_help_panel=_READING,
    ),
]
Nodes = Annotated[
    Path | None,
    Option(
        metavar="FILE",
        help="People's attributes, and people without contacts.",
        rich_help_panel=_READING,
    ),
]
Header = Annotated[
    bool | None,
    Option(
        "--header/--no-header",
        help="Whether the first row names columns.",
        rich_help_panel=_READING,
    ),
]
Encoding = Annotated[
    str | None, Option(metavar="NAME", help="For example cp1251.", rich_help_panel=_READING)
]
Part = Annotated[
    str | None,
    Option(metavar="NAME", help="The sheet, or the file in an archive.", rich_help_panel=_READING),
]

Workers = Annotated[
    int | None, Option(metavar="N", help="Local processes; by default one for each core.")
]
Scheduler = Annotated[str | None, Option(metavar="ADDRESS", help="Run on this Dask scheduler.")]

Seed = Annotated[
    int | None, Option(help="Without it, one is drawn and recorded.", rich_help_panel=_OUTPUT)
]
Out = Annotated[
    Path | None,
    Option(
        metavar="DIR",
        help="Write the report, figures, tables and manifest.",
        rich_help_panel=_OUTPUT,
    ),
]
Overwrite = Annotated[
    bool, Option("--overwrite", help="Replace earlier results in DIR.", rich_help_panel=_OUTPUT)
]
Json = Annotated[
    bool, Option("--json", help="Print one JSON object, not tables.", rich_help_panel=_OUTPUT)
]
