"""What a rule is written in: formulas, their terms and the declaration around them."""
