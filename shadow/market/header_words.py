"""Patterns for what desks call things in their headers.

They match a header's words, in lower case and less its unit.
"""

_NUMBER = r"( (id|no|nbr|num|number|ref|reference|name|code))?"
_BUS = r"( (ptid|id|name|bus|node|zone|location|point))?"

SOURCE = rf"(source|src|from|poi|por|origin|receipt|injection){_BUS}"
SINK = rf"(sink|snk|to|pow|pod|destination|delivery|withdrawal){_BUS}"
ZONE = rf"(load |nyiso |iso |pricing )?(zone|location|ptid){_BUS}"
BUS = rf"(gen |generator |pricing )?(bus|node|location|ptid){_BUS}"
SCHEDULED = r"((sched|schedule|scheduled|award|awards|awarded|cleared|energy|flow|volume|vol|quantity|qty) ?)*"
METERED = r"((meter|metered|actual|actuals|usage|consumption|reading|read|load|energy|volume|quantity) ?)+"


def id_of(nouns: str) -> str:
    return rf"(nyiso |iso )?({nouns}){_NUMBER}"
