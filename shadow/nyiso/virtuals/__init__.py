"""Virtual supply and virtual load."""
