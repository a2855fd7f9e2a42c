"""How it is shown: Plotly, Matplotlib, HTML, spreadsheets and GeoPackage."""
