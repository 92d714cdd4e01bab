"""One small class for each kind of source that a determinant can have."""
