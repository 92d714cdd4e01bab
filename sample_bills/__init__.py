"""A made-up participant, with made-up prices and bills."""
