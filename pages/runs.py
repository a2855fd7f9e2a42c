from spatialvs_core.dashboard.shell import open_page

visit = open_page("Runs")
