"""Reading and writing files: text, CSV, Excel, YAML, output folders and the cache."""
