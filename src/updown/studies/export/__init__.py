"""Charts as SVG and PDF, drawn by Matplotlib from the figures that the pages give plotly.js."""
