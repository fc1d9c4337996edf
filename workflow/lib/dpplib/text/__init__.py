"""Files as text, numbers and tables, whatever program saved them."""
