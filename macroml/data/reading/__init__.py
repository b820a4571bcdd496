"""A file's bytes become cells, the cells get a layout, and the layout gives a panel."""
