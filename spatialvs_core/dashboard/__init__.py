"""The Streamlit dashboard: what the scripts in pages/ are made of, and the server around them."""
