"""Results into files, pages, terminals and spreadsheets, in all of which a user's text stays text."""
