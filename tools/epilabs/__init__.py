"""The labs: reading a file, the data sets, the fitting engine, and a subpackage for each lab."""
