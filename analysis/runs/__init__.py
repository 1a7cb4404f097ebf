"""Run files: the journal, the HDF5 log, and the run that is read from either."""
