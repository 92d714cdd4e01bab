"""From NYISO's price files to a grid for each price set, and the downloading of those files."""
