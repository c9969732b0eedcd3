"""What exists: stations, routes, rolling stock, plans and km posts. Frozen data and its loading."""
