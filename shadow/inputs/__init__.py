"""From paths and DataFrames to the facts of a period and its bills. `intake.Intake` is the one entrance."""
