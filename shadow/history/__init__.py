"""One company's month, from its first advisory to its last rebill: what stands, what is new, and what was posted."""
