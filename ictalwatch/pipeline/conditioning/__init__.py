"""From raw samples to hops: resampling, filters and the check of each lead."""
