"""From blocks to the positions, series and rates that the roles' tables declare."""
