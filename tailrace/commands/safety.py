"""`tailrace safety`"""

from datetime import date
from typing import Annotated

import typer

from tailrace.commands.answers import ask, choice, number, say
from tailrace.commands.options import PLANT_HELP, own_plant_file
from tailrace.files.plant import load_plant
from tailrace.files.record import add_entry, read_record
from tailrace.output.console import print_table


def safety(plant: Annotated[str, typer.Option(metavar="P", help=PLANT_HELP)]) -> None:
    """Type in the results of the safety tests, for the commissioning record."""
    from studies.parts.trials import trials

    file, path = load_plant(plant), own_plant_file(plant)
    read_record(path)  # A damaged one must show before anything is typed.
    say("Press Enter for a test that you have not made. An earlier result of it then stands.")
    day, results, rows = _day(), {}, []
    for trial in trials(file):
        if trial.units:
            value = number(trial.question, trial.units, trial.readable, optional=True)
        else:
            answer = choice(trial.question, {"yes": "y", "no": "n"}, None, optional=True)
            value = None if answer is None else answer == "yes"
        if value is not None:
            results[trial.key] = value
            rows.append((trial.name, *trial.judged(value)))
    if not results:
        print("No result was given, so the record is as it was.")
        return
    add_entry(path, "safety", "", {"date": day.isoformat(), "results": results})
    print_table(f"Recorded for {day}", ("Test", "Result", "Limit", ""), rows)
    if any(row[-1] == "FAIL" for row in rows):
        raise typer.Exit(1)


def _day() -> date:
    while True:
        answer = ask("The date of the tests, as year-month-day", date.today(), optional=False)
        try:
            if (day := date.fromisoformat(answer or "")) <= date.today():
                return day
            say(f"That is after today, which this computer takes for {date.today()}.")
        except ValueError:
            say(f"Type it as in {date.today()}.")
