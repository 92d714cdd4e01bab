"""What the report shows beyond the stored record. It is worked out here, so that the report settles nothing."""
