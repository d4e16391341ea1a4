"""The data folder: journals, ownership epochs and saved pipelines."""
