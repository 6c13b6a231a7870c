"""`cellgate verify`: the datasheets' Test Circuits procedures, run against the pins."""
