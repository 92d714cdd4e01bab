"""Know what Shadow wrote by its content. A user's file may have a result's name, and a result may be renamed."""

from __future__ import annotations

import re

from shadow.inputs.files.archives import Zip

HEAD_BYTES = 1024

_BEGINNINGS = re.compile(
    rb"""(\xef\xbb\xbf)?(
        finding,date,hour,entity,code,billed,expected,difference,  # discrepancies.csv
        |month,date,hour,entity,code,name,unit,old,new,change,  # changes.csv
        |month,version,billed,change,open,  # months.csv
        |ticket,month,entity,claimed,remaining,recovered,
        |date,account,debit,credit,memo\r?\n(\Z|[^\n]*,"?NYISO\ )
        |finding,file,line,entity,  # a packet's source rows and detail
        |\{\s*"schema":\ \d+,\s*"version":\ "[^"]*",\s*"run":  # findings.json
        |<\?xml[^>]*>\s*<testsuites\ name="Shadow"
        |<!doctype\ html>.*<link\ rel="icon"\ href="data:,">\s*<title>(Reconciliation|Rebill|Status):
    )""",
    re.X | re.S,
)
_MEMBERS = [
    {"command.txt", "results/findings.json"},  # an archive holds old copies of the inputs, which must not come back
    {"letter.txt", "calculation.xlsx"},
    {"index.json", "lines/finding.npy"},
]
_SHEETS = [
    {b"Summary", b"Findings", b"Mismatched lines", b"Accounting", b"Inputs"},
    {b"Claim", b"Workings"},
    {b"Summary", b"Claim", b"Workings"},
    {b"Shadow journal"},
]


def is_own_text(head: bytes) -> bool:
    return _BEGINNINGS.match(head) is not None


def is_own_zip(archive: Zip) -> bool:
    """A workbook to which the user has added a sheet is theirs."""
    if "xl/workbook.xml" in archive.names:
        with archive.open("xl/workbook.xml") as stream:
            return set(re.findall(rb'<sheet name="([^"]*)"', stream.read(1 << 16))) in _SHEETS
    return any(members <= archive.names for members in _MEMBERS)
