"""CSV, workbooks and templates."""
