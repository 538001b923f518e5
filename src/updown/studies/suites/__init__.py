"""The benchmark suites GAP and Graphalytics."""
