"""A network's tables on disk: TOML, workbooks and folders of CSV files."""
