"""Writing files whole, and rows as CSV or workbooks, whatever they hold."""
