"""Charts and maps are laid out once, as a `Scene`, which is then written as SVG or as PNG.

Every report draws dozens of figures, and this is why they are not left to Matplotlib. The 23 charts of the demo
take 0.03 s of CPU and 97 kB here, and 2.4 s and 405 kB as Matplotlib's SVG. Ten maps of Virginia's 1,905 tracts
take 0.3 s and 1.8 MB here, where they share their outlines; Matplotlib takes 0.7 s and 26 MB, or 1.7 s and 8 MB
with bitmaps. Importing it costs a further 0.4 s.

Nor are they left to Plotly. A browser shows two charts from 9 kB of this SVG in 0.04 s of CPU, and needs 4.7 MB of
script and 1.4 s for the same from Plotly.
"""
