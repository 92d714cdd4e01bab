"""The result folders as the record of a month: its bill versions, its disputes and its deadline."""
