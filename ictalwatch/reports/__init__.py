"""What leaves the product: tables, and self-contained HTML reports."""
