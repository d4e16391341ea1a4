"""The pages: ES modules and CSS, served as they are."""
