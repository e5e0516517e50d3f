"""What reports and the operators' pages are made of: units, tables, charts, and the page around them."""
