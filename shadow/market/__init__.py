"""NYISO's clock, calendar and price sets, which every room may use."""
