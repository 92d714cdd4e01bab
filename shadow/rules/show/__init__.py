"""The ways to show a formula: in words, as a trace, and as a card of the catalogue."""
