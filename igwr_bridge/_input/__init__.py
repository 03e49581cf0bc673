"""Files and bundled data sets, read into data frames."""
