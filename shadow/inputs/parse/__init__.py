"""From a block's columns to ids, numbers and instants, refusing the cells that are none."""
