"""From a block as the user has it to plain rows: layouts applied, and hours across turned into rows."""
