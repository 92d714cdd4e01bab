"""One kind of explanation to a file. Each is a function `explain(what_if, ids)`."""
