"""The subcommands of `spatialvs`. Each imports what is heavy only when it runs."""
