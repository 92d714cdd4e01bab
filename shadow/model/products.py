"""What finance adds bill codes up by. Which code is in which product is our decision."""

from enum import StrEnum


class Product(StrEnum):
    ENERGY = "energy"
    CONGESTION = "congestion"
    LOSSES = "losses"
    ANCILLARY = "ancillary services"
    CAPACITY = "capacity"
    GUARANTEES = "guarantees"
    TRANSMISSION = "transmission"
    FEES = "fees"
    NOT_STATED = "not stated"  # a code of the user's own that has none
