"""Users' tables, CSV or XLSX."""
