"""From the conditions that a record saw to the damage of the site's long-term climate."""
