from .table import read_text_table as read_text_table
