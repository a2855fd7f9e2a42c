"""The web server around the pages: who is let in, the front end's files, and downloads."""
