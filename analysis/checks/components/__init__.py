"""The audit's check of each kind of component. It may import the files of `checks`, and `stored`."""
