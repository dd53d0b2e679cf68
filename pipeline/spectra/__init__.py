"""Work on given tables instead of records: load spectra and the results of fatigue tests."""
