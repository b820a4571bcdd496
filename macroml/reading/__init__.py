"""Files in, tables out. Bytes become cells, the cells get a layout, and the layout gives series. See `reader.py`."""
