"""How a settlement is written, worked out and shown. The settlements themselves are in `shadow.nyiso`."""
