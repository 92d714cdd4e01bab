"""Imports, exports, wheels and internal bilaterals."""
