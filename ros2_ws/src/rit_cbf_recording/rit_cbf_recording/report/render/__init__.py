"""Draws charts: in a page with plotly.js, and in a file with Matplotlib."""
