"""Reading a study file. Nothing else consults the document for what was meant."""
