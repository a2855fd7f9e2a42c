"""The subcommands of `spatialvs`.

`NAME.py` declares a command's flags, and `run_NAME.py` does its work. The second is imported only when the command
runs, so that `--help` need not load the numerical libraries.
"""
