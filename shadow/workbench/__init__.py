"""`shadow open`: the close in a browser, as a thin face on a desk's plain files."""
