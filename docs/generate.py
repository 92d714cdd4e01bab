"""Write all that is made from the declarations: `make docs` runs this."""

import re
from pathlib import Path

from shadow.inputs.quality.suites import write_suites
from shadow.model.settings import Settings
from shadow.nyiso.built_in import built_in
from shadow.report import catalogue_page
from shadow.rules.engine.book import RuleBook


def generate(root: Path, target: Path) -> None:
    catalogue = built_in()
    write_suites(catalogue.schema, target / "expectations")
    files = (root / "docs/files.md").read_text("utf-8")
    rows = catalogue_page.table_rows(catalogue.schema)
    pages = {
        "bill-codes.md": catalogue_page.render(RuleBook(catalogue, Settings())),
        "files.md": re.sub(
            r"(?<=\| Table \| Columns \| Notes \|\n\|---\|---\|---\|\n)(\|.*\n)*", lambda _: rows, files
        ),
    }
    for name, text in pages.items():
        (target / "docs" / name).write_text(text, "utf-8", newline="\n")


if __name__ == "__main__":
    generate(Path(__file__).parent.parent, Path(__file__).parent.parent)
