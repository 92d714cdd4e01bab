"""From blocks to bill lines, with a record of every amount that is not one."""
