"""A further bill: see its effect, file it, and take it back."""

from __future__ import annotations

from flask import Blueprint, Response, request

from shadow.common.problems import InputError, Problem, counted
from shadow.history.next_bill import Kind
from shadow.workbench import filing
from shadow.workbench.desk import Month
from shadow.workbench.replies import ask, bench, field, go, month_called
from shadow.workbench.uploads import Upload

routes = Blueprint("bills", __name__)


def show_effect(month: Month, received: Upload, others: int = 0) -> Response:
    """`others` is how many files came with it, and have their place already."""
    own = bench()
    try:
        effects = own.jobs.wait_for(filing.NextBill(own, month, received.stage, received.bill).effects)
    except BaseException as error:
        own.staging.discard(received.stage)
        if others and isinstance(error, InputError):
            added = Problem(f"The bill was not filed. The {counted(others, 'other file')} went to Files.")
            raise InputError(*error.problems, added) from error
        raise
    return ask("bill", month=month, effects=effects, stage=received.stage.name, others=others)


@routes.post("/<name>/bill/file")
def file(name: str) -> Response:
    month, own = month_called(name), bench()
    stage, kind = own.staging.called(field("stage")), Kind.__members__.get(field("kind"))
    if kind is None:
        raise InputError(Problem("Say which kind of rebill it is."))
    if field(f"loses.{kind.name}") and not field("withdrawn"):
        raise InputError(Problem("It would take codes off the bill.", "If NYISO withdrew them, tick that it did."))
    own.jobs.wait_for(lambda: filing.file_bill(month, stage, kind))
    own.staging.discard(stage)
    return _with_fresh_results(month)


@routes.post("/<name>/bill/take-back")
def take_back(name: str) -> Response:
    month, own, number = month_called(name), bench(), request.form.get("number", 0, int)
    if not field("agreed") and month.earlier and number == month.bill_number:
        return ask("take-back", month=month, number=number, effect=filing.effect_of_taking_back(month))
    with own.staging.for_a_moment() as stage:
        own.jobs.wait_for(lambda: filing.take_back(month, stage, number))
    return _with_fresh_results(month)


def _with_fresh_results(month: Month) -> Response:
    state = bench().state_of(month)
    if state.check is None or state.changed_since_the_run:
        bench().start_run(month)
    return go(f"/{month.name}/close")
