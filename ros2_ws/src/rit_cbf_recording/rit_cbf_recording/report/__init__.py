"""Reports of runs and campaigns (docs/reports.md).

`figures` describes each figure once, as a `Chart`; `render` draws charts in a page or a file.
"""
