"""What is said of a release: tables, sentences, map layers and charts."""
