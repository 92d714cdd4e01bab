"""Bill codes: whether each is checked, and what to do about one that is not."""

from __future__ import annotations

from dataclasses import replace

from flask import Blueprint, Response, jsonify, request

from shadow import pipeline
from shadow.common.problems import InputError, Problem
from shadow.common.quoting import code_value
from shadow.market.grain import LINE_GRAINS
from shadow.model.advice import Advice
from shadow.model.entries import as_list
from shadow.model.products import Product
from shadow.model.settings import CODES
from shadow.nyiso.built_in import built_in
from shadow.record.run import Run, UnruledCode
from shadow.rules.declared import vocabulary
from shadow.rules.declared.compiler import with_charges
from shadow.rules.engine.book import RuleBook
from shadow.workbench.layout_form import listed
from shadow.workbench.month_history import results_in
from shadow.workbench.replies import bench, field, fragment, month_called, page, review, state_of
from shadow.workbench.settings_store import checked
from shadow.workbench.toml_edits import Values, changed, merge

routes = Blueprint("codes", __name__)
_GRAINS = [grain.adjective for grain in LINE_GRAINS]
_PRODUCTS = [product for product in Product if product is not Product.NOT_STATED]


def _unruled(results: Run | None, code: str) -> UnruledCode | None:
    return next((entry for entry in results.unruled if entry.code == code), None) if results else None


def _advice_on(entry: UnruledCode | None) -> Advice:
    return entry.suggestion.advice if entry and entry.suggestion else {}


def _our_lines() -> dict[str, str]:
    """Each line that Shadow can work out, by its own finest code. Those that have no known number come first."""
    settings = bench().store.settings
    columns = [c for family in RuleBook(built_in(), settings.changed(codes={})).families for c in family.columns]
    titles = {str(column.own_codes.finest): column.title for column in columns}
    return dict(sorted(titles.items(), key=lambda pair: (pair[0].isdigit(), pair[0].zfill(6))))


@routes.get("/<name>/codes")
def codes(name: str) -> str:
    month = month_called(name)
    state, results = state_of(month), results_in(month.results)
    charges = bench().store.settings.charges
    return page(
        "codes",
        month,
        state,
        unruled=results.unruled if results else [],
        our_lines=_our_lines(),
        products=_PRODUCTS,
        matches=[f for f in results.open_findings if CODES in f.advice] if results else [],
        own={code: number for number, charge in enumerate(charges) for code in charge.codes if code},
    )


@routes.post("/<name>/codes/suggestion")
def take_suggestion(name: str) -> Response:
    month, code = month_called(name), field("code")
    if not (advice := _advice_on(_unruled(results_in(month.results), code))):
        raise InputError(Problem(f"The last results have no suggestion for code {code}.", "Reload the page."))
    return review(f"Take the suggestion for code {code}", lambda values: merge(values, advice), run=month)


@routes.post("/<name>/codes/match")
def match(name: str) -> Response:
    ours, theirs = (
        field("ours", "one of Shadow's lines"),
        [code_value(code) for code in (field("code"), field("daily")) if code],
    )
    more = {CODES: {ours: theirs if len(theirs) > 1 else theirs[0]}}
    return review(
        f"Take code {theirs[0]} for {_our_lines().get(ours, ours)}",
        lambda values: merge(values, more),
        run=month_called(name),
    )


@routes.post("/<name>/codes/sum")
def match_a_sum(name: str) -> Response:
    """A daily code that adds up some of the bill's hourly ones."""
    daily, settings = code_value(field("code")), bench().store.settings
    families = RuleBook(with_charges(built_in(), settings), settings).families
    ours = {column.codes.hourly: column.own_codes for family in families for column in family.columns}
    if not (hourly := [code for code in request.form.getlist("hourly") if code in ours]):
        raise InputError(Problem("Tick the hourly codes that it adds up."))

    def change(values: Values) -> None:
        for code in hourly:
            own, charges = ours[code], (one for one in values.get("charges", ()) if str(one.get("hourly")) == code)
            if charge := next(charges, None):
                charge["daily"] = daily
            elif own.daily == own.hourly:  # it has a name in place of both numbers
                stated = as_list(values.get(CODES, {}).get(own.hourly, code_value(code)))[0]
                merge(values, {CODES: {own.hourly: [stated, daily]}})
            else:
                merge(values, {CODES: {own.daily or own.hourly: daily}})

    return review(f"Take code {daily} for the day's sum of {', '.join(hourly)}", change, run=month_called(name))


@routes.post("/<name>/codes/declare")
def declare(name: str) -> Response:
    code, kind = field("code"), field("kind", "what the code holds")
    entry: Values = {"name": field("name", "the code a name"), "unit": "$" if kind in ("charge", "subtotal") else kind}
    entry |= {"adds_to_total": kind == "charge"} | (
        {"product": field("product")} if field("product") and kind == "charge" else {}
    )
    return review(
        f"Declare code {code}", lambda values: merge(values, {"other_codes": {code: entry}}), run=month_called(name)
    )


def _charge() -> Values:
    entry: Values = {"name": field("name", "the charge a name"), "applies": request.form.getlist("applies")}
    if not entry["applies"]:
        raise InputError(Problem("Tick the positions that it applies to."))
    entry |= {grain: code_value(code) for grain in _GRAINS if (code := field(grain))}
    entry |= {key: text for key in ("unit", "product") if (text := field(key)) and text != "$"}
    entry |= {"rates": rates} if (rates := field("rates").replace(",", " ").split()) else {}
    return entry | {"formula": " ".join(field("formula", "a formula").split())}


def _put_charge(values: Values) -> None:
    """An entry keeps the keys that the form does not have, such as its steps."""
    charges, number, entry = values.setdefault("charges", []), request.form.get("charge", type=int), _charge()
    if number is None:
        charges.append(entry)
    else:
        charges[number] = {
            k: v for k, v in charges[number].items() if k not in (*_GRAINS, "unit", "product", "rates")
        } | entry
    for code in (str(entry[grain]) for grain in _GRAINS if grain in entry):
        values.get("other_codes", {}).pop(code, None)


def _terms(words: list[str]) -> list[tuple[str, str, str, str]]:
    catalogue = with_charges(built_in(), bench().store.settings)
    roles = dict.fromkeys(role for word, role in vocabulary.positions(catalogue).items() if word in words)
    shorthands = [one for one in catalogue.shorthands if set(words) & set(one.positions)]
    terms = {name: term for role in roles for name, term in vocabulary.own_terms(catalogue, role).items()}
    return vocabulary.described(terms | vocabulary.shared_terms(catalogue), shorthands)


@routes.get("/<name>/formula")
def formula(name: str) -> str:
    month, number, code = month_called(name), request.args.get("charge", type=int), request.args.get("code", "")
    entry: Values = (
        dict(enumerate(bench().store.values.get("charges", []))).get(number, {}) if number is not None else {}
    )
    if about := _unruled(results_in(month.results), code):
        suggested = _advice_on(about).get("charges", [{}])[0]
        title = about.title.removesuffix("$").strip() or f"Code {code}"
        entry = {about.grain.adjective: code} | suggested | {"name": title}
    catalogue = with_charges(built_in(), bench().store.settings)
    applies = listed(entry.get("applies"))
    return page(
        "formula",
        month,
        entry=entry,
        number=number,
        applies=applies,
        words=list(dict.fromkeys([*vocabulary.positions(catalogue), *applies])),
        products=_PRODUCTS,
        grains=_GRAINS,
        listed=listed,
        terms=_terms(applies),
        totals=None,
        problems=[],
    )


@routes.post("/<name>/formula/try")
def try_formula(name: str) -> Response:
    month, own, totals, problems = month_called(name), bench(), None, list[Problem]()
    try:
        if field("formula"):
            settings = checked(changed(own.store.text, _put_charge)).model_dump(by_alias=True)
            wanted = [field(grain) for grain in _GRAINS]
            totals, problems = own.jobs.wait_for(
                lambda: pipeline.try_codes(
                    month.path_of(pipeline.BILL), replace(own.request(month), settings=settings), wanted
                )
            )
    except InputError as refusal:
        problems = [
            Problem(p.cause, p.remedy) if p.file == own.desk.settings_path.name else p for p in refusal.problems
        ]
    return jsonify(
        result=fragment(
            "formula-result", terms=_terms(request.form.getlist("applies")), totals=totals, problems=problems
        )
    )


@routes.post("/<name>/formula")
def save_formula(name: str) -> Response:
    return review(f"Give {_charge()['name']} its formula", _put_charge, f"/{name}/codes", month_called(name))
