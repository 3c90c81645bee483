"""`holdtime staff`: its flags. `staff_run` does the work, and is imported only to run it."""

from pathlib import Path
from typing import Annotated, Any

import typer

_TARGET, _PLAN, _FILE = "Target (one or more)", "Plan", "Reading the file"
_Text = str | None
_Texts = list[str] | None


def _flag(panel: str, metavar: str, help: str) -> Any:
    return typer.Option(metavar=metavar, help=help, rich_help_panel=panel, show_default=False)


def staff(
    context: typer.Context,
    file: Annotated[
        Path,
        typer.Argument(help="An interval report or a call log: CSV, TSV, xlsx or xls. - is stdin."),
    ],
    service_level: Annotated[
        _Text, _flag(_TARGET, "SHARE", "Answer this share of calls in time, such as 80%.")
    ] = None,
    within: Annotated[_Text, _flag(_TARGET, "TIME", "What is in time, such as 20s.")] = None,
    max_asa: Annotated[_Text, _flag(_TARGET, "TIME", "The average speed of answer.")] = None,
    max_abandon: Annotated[_Text, _flag(_TARGET, "SHARE", "The share who hang up.")] = None,
    max_wait_probability: Annotated[
        _Text, _flag(_TARGET, "SHARE", "The share who wait at all.")
    ] = None,
    max_occupancy: Annotated[
        _Text, _flag(_TARGET, "SHARE", "The share of agents' time on calls.")
    ] = None,
    service_level_definition: Annotated[
        _Text, _flag(_TARGET, "NAME", "How abandoned calls count; by default, as not in time.")
    ] = None,
    short_abandon_time: Annotated[
        _Text, _flag(_TARGET, "TIME", "For the definition ignore_short_abandons.")
    ] = None,
    shrinkage: Annotated[
        _Text, _flag(_PLAN, "SHARE", "Paid time lost to breaks, training and absence.")
    ] = None,
    handle_time: Annotated[
        _Text, _flag(_PLAN, "TIME", "The mean handle time, in place of the file's.")
    ] = None,
    patience: Annotated[
        _Text, _flag(_PLAN, "TIME", "The mean patience, in place of the file's; or none.")
    ] = None,
    calibrate: Annotated[
        bool,
        typer.Option(
            "--calibrate",
            help="Fit patience and availability to the file's agent counts.",
            rich_help_panel=_PLAN,
        ),
    ] = False,
    availability: Annotated[
        _Text, _flag(_PLAN, "SHARE", "The share of agents on duty who take calls.")
    ] = None,
    period: Annotated[
        _Text, _flag(_PLAN, "NAME", "whole (the default), typical_day, or a weekday: monday.")
    ] = None,
    demand_cv: Annotated[
        float | None, _flag(_PLAN, "NUMBER", "Forecast error, as SD over mean; 0 for none.")
    ] = None,
    staffing_interval: Annotated[
        _Text, _flag(_PLAN, "TIME", "Keep staffing level for this long.")
    ] = None,
    min_agents: Annotated[int | None, _flag(_PLAN, "N", "The fewest on calls.")] = None,
    max_agents: Annotated[int | None, _flag(_PLAN, "N", "The most on calls.")] = None,
    initial_state: Annotated[
        _Text, _flag(_PLAN, "NAME", "empty (the default), or steady if the centre never closes.")
    ] = None,
    method: Annotated[
        _Text, _flag(_PLAN, "NAME", "auto (the default), exact, isa, or a classical one: sipp.")
    ] = None,
    seed: Annotated[int | None, _flag(_PLAN, "N", "For a simulation.")] = None,
    queue: Annotated[
        _Texts, _flag(_FILE, "NAME", "The queue. Repeat to add several up; '*' is all.")
    ] = None,
    sheet: Annotated[_Text, _flag(_FILE, "NAME", "The sheet of a workbook.")] = None,
    interval: Annotated[_Text, _flag(_FILE, "TIME", "An interval's length, such as 30m.")] = None,
    first_date: Annotated[_Text, _flag(_FILE, "DATE", "Leave out earlier days.")] = None,
    last_date: Annotated[_Text, _flag(_FILE, "DATE", "Leave out later days.")] = None,
    timezone: Annotated[_Text, _flag(_FILE, "NAME", "Such as Europe/Paris.")] = None,
    column: Annotated[
        _Texts, _flag(_FILE, "ROLE=HEADER", "Name a column, as in offered=Anrufe. Repeatable.")
    ] = None,
    kind: Annotated[_Text, _flag(_FILE, "NAME", "What a row is: intervals or calls.")] = None,
    date_order: Annotated[
        _Text, _flag(_FILE, "NAME", "day_first, month_first or year_first.")
    ] = None,
    decimal_mark: Annotated[_Text, _flag(_FILE, "NAME", "point or comma.")] = None,
    duration_unit: Annotated[
        _Text, _flag(_FILE, "NAME", "Of bare numbers: milliseconds, seconds, minutes, hours, days.")
    ] = None,
    wait_unit: Annotated[_Text, _flag(_FILE, "NAME", "The same for waits alone.")] = None,
    clock_format: Annotated[
        _Text, _flag(_FILE, "NAME", "For 5:07 and 5:07:00: minutes_first or hours_first.")
    ] = None,
    durations: Annotated[_Text, _flag(_FILE, "NAME", "averages or totals.")] = None,
    rate_unit: Annotated[_Text, _flag(_FILE, "NAME", "percent or fraction.")] = None,
    repeated_rows: Annotated[_Text, _flag(_FILE, "NAME", "add or keep_first.")] = None,
    answered_outcome: Annotated[
        _Texts, _flag(_FILE, "TEXT", "An outcome in a log that means answered. Repeatable.")
    ] = None,
    abandoned_outcome: Annotated[_Texts, _flag(_FILE, "TEXT", "One that means abandoned.")] = None,
    other_outcome: Annotated[
        _Texts, _flag(_FILE, "TEXT", "One that means that the system ended the wait.")
    ] = None,
    json: Annotated[
        bool, typer.Option("--json", help="Print the plan as the API gives it, and no table.")
    ] = False,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="Save the plan as .xlsx, .csv or .json.")
    ] = None,
) -> None:
    """Plan agents by interval from an ACD report, with no server.

    For example: holdtime staff report.csv --service-level 80% --within 20s
    """
    from service.cli import staff_run

    staff_run.run(file, context.params, output)
