"""The cells of a workbook's sheets, with one module for each format."""
