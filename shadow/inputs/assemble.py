"""Join the tables, the prices and the bills on one calendar."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from shadow.inputs.bill.bill_file import BillRows
from shadow.inputs.bill.bill_lines import assemble_bill
from shadow.inputs.log import Log, quoted
from shadow.inputs.prices.price_file import BME, DAM, RTD, PriceRows
from shadow.inputs.prices.price_grid import PriceGrids
from shadow.inputs.prices.rtd_intervals import build_intervals
from shadow.inputs.tables.numbering import Directory, Numbering
from shadow.inputs.tables.positions import Tables, build_positions, build_projects, build_rates
from shadow.inputs.tables.series import Schedules, check_hub_balance
from shadow.model.bill import Bill
from shadow.model.calendar import Calendar
from shadow.model.determinants import Market, Section
from shadow.model.facts import Facts
from shadow.model.problems import Gaps

_ID_COLUMNS = {
    "transactions": "transaction_id",
    "tccs": "tcc_id",
    "loads": "load_id",
    "rates": "entity",
    "projects": "owner",
}


class Assembly:
    def __init__(
        self, tables: Tables, bills: Mapping[str, list[BillRows]], rates: Mapping[str, Section], log: Log
    ) -> None:
        self._tables, self._bills, self._rates, self._log = tables, bills, rates, log
        ours = {
            text
            for name, column in _ID_COLUMNS.items()
            if name in tables
            for text in tables[name][column].cat.categories
        }
        billed = {text for parts in bills.values() for part in parts for text in part.entity.categories}
        self._refuse_lookalikes(ours, billed)
        # In order of name, so that nothing depends on the order of the files.
        self._entities = Numbering(sorted(ours | billed))

    def _refuse_lookalikes(self, ours: set[str], billed: set[str]) -> None:
        """Excel turns 007 into 7. Taken at its word, that is one position unbilled and a stranger billed."""
        unbilled = {text.lstrip("0").casefold(): text for text in ours - billed}
        for text in sorted(billed - ours):
            if twin := unbilled.get(text.lstrip("0").casefold()):
                parts = (part for parts in self._bills.values() for part in parts)
                rows = next(rows for part in parts if len(rows := part.origin[np.asarray(part.entity == text)]))
                cause = f"The bill has {quoted(text)}, and your tables have {quoted(twin)}, which may be the same id."
                remedy = "Spell it alike in both. Excel drops leading zeros unless the column is formatted as text."
                self._log.refuse.rows("lookalike", rows, cause, remedy)

    def build(
        self,
        calendar: Calendar,
        prices: Sequence[PriceRows],
        directory: Directory,
        versions: Mapping[str, int | None],
        every_location: bool = False,
    ) -> tuple[Facts, dict[str, Bill]]:
        def bills() -> dict[str, Bill]:
            entities, log = self._entities, self._log
            return {
                name: assemble_bill(rows, calendar, entities, versions.get(name), log)
                for name, rows in self._bills.items()
            }

        with ThreadPoolExecutor(1) as pool:
            assembled = pool.submit(bills)
            return self._facts(calendar, prices, directory, every_location), assembled.result()

    def _facts(
        self, calendar: Calendar, prices: Sequence[PriceRows], directory: Directory, every_location: bool
    ) -> Facts:
        tables, entities, log, gaps = self._tables, self._entities, self._log, Gaps()
        others = (
            {directory.resolve(text) for part in prices for text in part.locations} - {""} if every_location else set()
        )
        positions = build_positions(tables, entities, directory, others, log)
        intervals = build_intervals([part for part in prices if part.market == RTD], calendar, gaps)
        grids = PriceGrids(calendar, intervals, positions, directory, gaps, log)
        everywhere = np.ones(len(positions.locations), bool)
        traded = np.full(len(positions.locations), every_location)
        traded[[end for held in positions.transactions.values() for end in (held.source, held.sink)]] = True
        by_market = {
            Market.DAM: grids.build(DAM, prices, everywhere),
            Market.RT: grids.build(RTD, prices, traded),
            Market.BME: grids.build(BME, prices, traded),
        }
        grids.cross_check(by_market[Market.RT], prices, traded)
        schedules = Schedules(tables, entities, calendar, intervals, log)
        keyed = {name: schedules.keyed(name) for name in ("schedules", "loads", "market_hourly", "market_daily")}
        check_hub_balance(keyed["schedules"], positions, calendar, log)
        rates = build_rates(tables, entities, self._rates, positions, log)
        projects = build_projects(tables, entities, calendar, log)
        return Facts(
            calendar,
            intervals,
            positions,
            by_market,
            keyed,
            schedules.spans(),
            rates,
            projects,
            log.origins,
            gaps,
            schedules.detail(),
        )
